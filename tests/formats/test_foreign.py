"""Networks as other programs save them."""

import contextlib
import ctypes
import io
import json
import random
import struct
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ceem_mc import InputError, Plan, Route, read, solve, write
from ceem_mc.formats.foreign.tsplib import published_length

POINTS = [[3.5, 4], [6, 8], [9, 1]]
LEVELS = [10, 20, 30]
RECORDS = [{"x": x, "y": y, "energy": e} for (x, y), e in zip(POINTS, LEVELS, strict=True)]
FRAME = pd.DataFrame(RECORDS)
HOME = {"stations": [(1, 2)]}


def saved(save, *arguments, **named):
    save(data := io.BytesIO(), *arguments, **named)
    return data.getvalue()


def mat(variables, **options):
    return saved(savemat, variables, **options)


WHOLE = {
    "row": 'case,node_pos,energy,depot\n0,"(3.5,4),(6,8),(9,1)","[10, 20, 30]","(1, 2)"\n',
    "row with a sink": "nodes;energy;base;depot\n[[3.5, 4], [6, 8], [9, 1]];10,20,30;(5,5);(1,2)\n",
    "row with depot_x": 'nodes,energy,depot_x,depot_y\n"(3.5,4),(6,8),(9,1)","10,20,30",1,2\n',
    "row from NumPy": 'nodes,energy,bs\n"[[3.5 4.]\n [6. 8.]\n [9. 1.]]",[10 20 30],[1. 2.]\n',
    "row with units": 'nodes,energy,depot\nm,J,m\n"(3.5,4),(6,8),(9,1)","10,20,30","1,2"\n',
    "keys": json.dumps({"sensors": RECORDS, "depot": {"x": 1, "y": 2, "z": 0}}),
    "wrapped": json.dumps({"v": 1, "network": {"nodes": RECORDS, "base_station": [1, 2]}}),
    "lists": json.dumps({"targets": [[0, 0]], "nodes": POINTS, "energy": LEVELS, "depot": [1, 2]}),
    "beside a matrix": json.dumps(
        {"coords": POINTS, "cost": [[0] * 6] * 6, "energy": LEVELS, "depot": [1, 2]}
    ),
    "by name": json.dumps(
        {
            "nodes": dict(zip("abc", POINTS, strict=True)),
            "energy": {"c": 30, "a": 10, "b": 20},
            "depot": [1, 2],
        }
    ),
    "columns under a key": json.dumps({"sensors": FRAME.to_dict("list"), "depot": [1, 2]}),
    "typed": json.dumps([*RECORDS, {"x": "1", "y": "2", "type": "depot"}]),
    "yaml": "depot: [1, 2]\nsensors:\n" + "".join(f"- {json.dumps(r)}\n" for r in RECORDS),
    "mat": mat({"nodes": np.array(POINTS), "energy": LEVELS, "BS": [1, 2], "R": 80}),
    "mat of structs": mat({"S": RECORDS, "sink": {"x": 1, "y": 2}}, do_compression=True),
    "mat of columns": mat({**FRAME.to_dict("list"), "depot": [1, 2]}, oned_as="column"),
    "npz of column vectors": saved(
        np.savez, **{k: np.c_[v] for k, v in {**FRAME.to_dict("list"), "BS": [1, 2]}.items()}
    ),
    "npz": saved(np.savez_compressed, positions=POINTS, energy=LEVELS, depot=[1, 2]),
}
SENSORS_ONLY = {
    **{
        orient: FRAME.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "table")
    },
    "lines": FRAME.to_json(orient="records", lines=True),
    "rows": json.dumps([list(FRAME), *FRAME.values.tolist()]),
    "nested": json.dumps(
        [{"position": {"x": r["x"], "y": r["y"]}, "battery": r["energy"]} for r in RECORDS]
    ),
    "pairs": json.dumps(
        {"nodes": [{"pos": [r["x"], r["y"]], "energy": r["energy"]} for r in RECORDS]}
    ),
    "mixed marks": "position;energy\n3.500 4.000;10,0\n6 8;20,0\n9 1;30,0\n",
    "cells": "position,energy\n(3.5, 4),10\n(6, 8),20\n(9, 1),30\n",
    "named npy": saved(np.save, FRAME.to_records(index=False)),
}
POSITIONS_ONLY = {
    "ns-2": "# nodes: 3\n"
    + "".join(
        f"$node_({n}) set X_ {x}\n$node_({n}) set Y_ {y}\n$node_({n}) set Z_ 0\n"
        for n, (x, y) in enumerate(POINTS)
    )
    + '$ns_ at 2.0 "$node_(0) setdest 50 50 1"\n',
    "npy": saved(np.save, np.array(POINTS, ">f4")),
    "long npy": saved(np.save, np.array(POINTS, np.longdouble)),
    "mat 4": mat({"P": np.array(POINTS)}, format="4"),
    "pairs": json.dumps(POINTS),
    "named pairs": json.dumps(dict(zip("abc", POINTS, strict=True))),
    "tuples": "(3.5, 4)\n(6, 8)\n(9, 1)\n",
}


def name_of(kind):
    return "net.mat" if kind == "mat 4" else "net"


@pytest.mark.parametrize(
    ("files", "kind", "options"),
    [
        (files, kind, options)
        for files, options in (
            (WHOLE, {}),
            (SENSORS_ONLY, HOME),
            (POSITIONS_ONLY, {"remaining": 5, **HOME}),
        )
        for kind in files
    ],
    ids=[*WHOLE, *SENSORS_ONLY, *(f"bare {kind}" for kind in POSITIONS_ONLY)],
)
def test_each_layout_gives_the_same_network(table, files, kind, options):
    instance = table(files[kind], name_of(kind), capacity=50, **options)
    assert instance.points == [(3.5, 4), (6, 8), (9, 1), (1, 2)]
    assert [s.remaining for s in instance.sensors] == (
        [5] * 3 if "remaining" in options else LEVELS
    )


@pytest.mark.parametrize("seed", range(4))
def test_damage_gives_an_instance_or_an_input_error(table, seed):
    rng, read_well = random.Random(seed), 0
    files = [*WHOLE.items(), *SENSORS_ONLY.items(), *POSITIONS_ONLY.items()]
    # Each MATLAB file takes a process.
    slow = [each for each in files if each[0].startswith("mat")]
    files = [slow[seed], *(each for each in files * 6 if each not in slow)]
    for kind, content in files:
        data = bytearray(content.encode() if isinstance(content, str) else content)
        for _ in range(rng.randint(0, 3)):
            data[rng.randrange(len(data))] = rng.choice(b'",:[](){}\n\0\x01\x0e 9e\xff')
        with contextlib.suppress(InputError):
            cut = bytes(data[: rng.randint(0, 4 * len(data))])
            read_well += bool(table(cut, name_of(kind), capacity=50, remaining=5, **HOME))
    assert 0 < read_well < len(files)


def test_a_row_picks_among_networks_and_the_rest_is_reported(table, caplog):
    text = 'No,node_pos,energy,depot,E_max,alpha\n1,"(3,4),(6,8)",10,"(0, 0)",500,36\n'
    text += '2,"(5,5),(7,7),(8,8)",12,"(1, 1)",600,36\n'
    with pytest.raises(InputError, match="holds 2 networks; choose one with --row"):
        table(text, capacity=50)
    assert len(table(text, capacity=50, row=1).sensors) == 2
    assert "ignored the keys 'No', 'alpha'" in caplog.text
    second = table(text, capacity=50, row=2)
    assert (second.points, second.e_max) == ([(5, 5), (7, 7), (8, 8), (1, 1)], 600)
    assert (second.sensors[2].remaining, second.alpha) == (12, 1.25)
    with pytest.raises(InputError, match="holds 2 networks"):
        table(text, capacity=50, row=3)


def test_a_network_may_fill_a_very_long_cell(table):
    points = [(n + 0.25, n + 0.5) for n in range(9000)]
    instance = table(f'nodes,depot\n"{points}","(1, 2)"\n', capacity=50, remaining=5)
    assert instance.points == [*points, (1, 2)]


def test_arrays_may_be_stacked_turned_or_wide(table):
    stack, options = np.arange(24.0).reshape(2, 6, 2), {"capacity": 50, "remaining": 5, **HOME}
    expected = [*map(tuple, stack[1].tolist()), (1, 2)]
    assert table(saved(np.save, stack), row=2, **options).points == expected
    assert table(saved(np.save, stack[1].T), **options).points == expected
    wide = saved(np.save, np.hstack(stack))
    assert table(wide, columns="-,-,x,y", **options).points == expected
    assert table(mat({"A": stack[0], "B": stack[1]}), key="B", **options).points == expected


def devices(*places):
    """As a LoRaWAN server lists them."""
    return [
        {"name": f"d{n}", "locations": {"user": {"latitude": lat, "longitude": lon}}}
        for n, (lat, lon) in enumerate(places)
    ]


@pytest.mark.parametrize("key", [None, "end_devices", "devices"])
def test_a_list_of_devices_is_no_list_of_networks(table, key):
    listed = devices((52, 5.6), (52.01, 5.61), (52.02, 5.59))
    text = json.dumps({key: listed} if key else listed)
    options = {"capacity": 50, "remaining": 5, "stations": [(52, 5.6)]}
    with pytest.raises(InputError, match=r"'locations.user.latitude'.*--columns"):
        table(text, **options)
    sensors = table(text, columns="id,lat,lon", **options).sensors
    assert [sensor.id for sensor in sensors] == ["d0", "d1", "d2"]


OTHER = [[50, 60], [70, 80], [90, 10]]
NETWORK = {"nodes": POINTS, "depot": [1, 2]}
CHOICES = [
    ([{"nodes": OTHER, "depot": [0, 0]}, NETWORK], {"row": 2}),
    ({"cases": [{"nodes": OTHER}, NETWORK]}, {"row": 2}),
    ({"locs": [OTHER, POINTS], "depot": [[0, 0], [1, 2]]}, {"row": 2}),
    ({"north": {"nodes": OTHER}, "south": NETWORK}, {"key": "south"}),
    ({"farm": {"north": {"nodes": OTHER}, "south": NETWORK}}, {"key": "south"}),
    ({"sensors": OTHER, **NETWORK}, {"key": "nodes"}),
    ({"coordinates": OTHER, "data": POINTS, "depot": [1, 2]}, {"key": "data"}),
    ({"sensors": [], "data": POINTS, "depot": [1, 2]}, {"key": "data"}),
    ({"nodes": POINTS, "depot": [1, 2], "unit": "km"}, {"units": "km"}),
    ({"nodes": [[1, 2], *POINTS], "depot": 0}, {"station_rows": 1}),
]


@pytest.mark.parametrize(("tree", "choice"), CHOICES, ids=range(len(CHOICES)))
def test_what_a_tree_leaves_open_is_settled_by_the_flag_that_is_named(table, tree, choice):
    options = {"capacity": 50, "remaining": 5, "chargers": 1}
    with pytest.raises(InputError, match="--" + next(iter(choice)).replace("_", "-")):
        table(json.dumps(tree), **options)
    assert table(json.dumps(tree), **options, **choice).points == [(3.5, 4), (6, 8), (9, 1), (1, 2)]


@pytest.mark.parametrize(("given", "seconds"), [([60, 70, 80], [60, 70, 80]), (90, [90] * 3)])
def test_service_times_beside_the_sensors_are_kept(table, given, seconds):
    text = json.dumps(NETWORK | {"service_time": given})
    sensors = table(text, capacity=50, remaining=5, speed=1, power=1).sensors
    assert [sensor.service for sensor in sensors] == seconds


@pytest.mark.parametrize("setting", [{"e_max": "3.6 kJ"}, {"E_max (Wh)": 1}, {"e_max": 3600}])
def test_a_unit_stands_in_a_key_or_after_its_number(table, setting):
    text = json.dumps(NETWORK | {"capacity": "0.05 kJ", "energy_J": 5} | setting)
    instance = table(text, units="m,J")
    sensor = instance.sensors[0]
    assert (instance.e_max, sensor.capacity, sensor.remaining) == pytest.approx((3600, 50, 5))


def test_a_lone_sensor_leaves_the_other_keys_their_meaning(table):
    """MATLAB stores a list of one number as that number."""
    network = {"x": [3], "y": [4], "energy": [10], "depot": [1, 2], "e_max": 70}
    instance = table(mat(network), capacity=50)
    assert (instance.points, instance.e_max) == ([(3, 4), (1, 2)], 70)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def nested(depth):
    return {"inner": nested(depth - 1)} if depth else 1.0


ALIASES = "a0: &a0 {}\n" + "".join(
    f"a{n + 1}: &a{n + 1} {{p: *a{n}, q: *a{n}}}\n" for n in range(40)
)
REFUSED = [
    (saved(np.save, np.array([Trap()])), "pickled"),
    (saved(np.save, np.array([1 + 2j, 3 + 4j])), r"must be a pair .*, not '\(1\+2j\)'"),
    (saved(np.save, np.arange(6.0)), "must be a pair .*, not 0.0"),
    (saved(np.savez, nodes=np.array([Trap()])), "holds pickled"),
    (
        saved(np.save, np.zeros((4, 2))).replace(b"(4, 2), }" + b" " * 9, b"(4000000000, 2), }"),
        "limit of 256 MiB",
    ),
    (saved(np.save, np.ones((4, 3))), "3 columns and no header.*--columns"),
    (saved(np.save, np.array([[1, np.nan], [2, 3]])), r"\[0\]: y must be a finite"),
    (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + bytes(400), "-v7"),
    (
        mat({"A": np.ones((4, 2)), "B": np.ones((4, 2))}),
        "'A', 'B' could each be the sensors.*--key",
    ),
    (mat(nested(60)), "nested"),
    (mat({"nodes": np.ones((4, 2)), "energy": [1, 2, 3]}), "'energy' has 3 entries for 4"),
    ("# Created by Octave\n# name: a\n1 2\n# name: b\n3 4\n", "several variables"),
    (json.dumps({"sensors": RECORDS, "more": nested(60)}), "nested"),
    (json.dumps({"sensors": [*RECORDS, {"x": 1}]}), r"sensors\[3\]: y is empty"),
    (
        json.dumps({"sensors": RECORDS, "chargers": [], "e_max": 1, "alpha": 1, "theta": 0}),
        "missing|unknown key",
    ),
    (json.dumps({"nodes": POINTS, "energy": "n/a"}), "remaining is 'n/a'"),
    (json.dumps({"title": "survey"}), "no list of sensors.*'title'"),
    (
        "base_station: [0, 0]\nnodes:\n- [1, 2]\nnodes:\n- [5, 6]\n",
        "row 4: the key 'nodes' is repeated",
    ),
    (ALIASES + "nodes:\n- {x: 1, y: 2, more: *a40}\n", "limit"),
    (ALIASES + "nodes:\n- [1, 2]\n- *a40\n", "limit"),
    (json.dumps([[1, 2], [3], [5, 6]]), r"\[1\]: must be a pair \[x, y\], but has 1$"),
    ("$node_(0) set X_ 3\n$node_(0) set Y_ 4\n$node_(1) set X_ 6\n", "row 3: y is empty"),
    ("$node_($i) set X_ [expr rand()]\n", "scripts are not run"),
    ('nodes,depot\n"(1,2),(3,4),(5,","(0,0)"\n', "truncated"),
    ('{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": []}}', "only 1 Polygon"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_the_true_cause(table, content, cause):
    with pytest.raises(InputError, match=cause):
        table(content, "net", capacity=50, **HOME)


def test_packed_arrays_keep_to_the_size_limit(table, monkeypatch):
    monkeypatch.setattr("ceem_mc.formats.bytes.limits.MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        table(saved(np.savez_compressed, a=np.zeros(2**18)))


@pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"),
    reason="Wine's debugger takes over a crash, and keeps its pipes open",
)
def test_a_matlab_file_that_crashes_its_reader_is_refused(table):
    """The tag of the numbers now names a type that does not exist."""
    data = mat({"P": np.zeros((2, 2))}).replace(
        struct.pack("<II", 9, 32), struct.pack("<II", 11, 32)
    )
    with pytest.raises(InputError, match="MATLAB file"):
        table(data)


def test_yaml_merges(table):
    text = "d: &d {threshold: 540, capacity: 1}\ne: &e {threshold: 7}\n"
    text += "node_phy_spe:\n  <<: [*d, *e]\n  capacity: 9000\n  er: 1\n"
    text += "base_station: [0, 0]\nnodes:\n- [1, 2]\n"
    instance = table(text, "net.yaml", remaining=20)
    assert (instance.e_low, instance.sensors[0].capacity) == (540, 9000)


def test_geojson_points_and_our_own_plans(table, tmp_path, caplog):
    options = {"capacity": 50, "remaining": 5, "stations": [(48.5, 7.7)]}
    rows = [("a", 7.75, 48.58), ("b", 7.74, 48.59)]
    expected = table("name,lon,lat\n" + "".join(f"{n},{x},{y}\n" for n, x, y in rows), **options)
    features = [
        {
            "type": "Feature",
            "id": 7,
            "properties": {"name": n, "x": 0, "y": 0},
            "geometry": {"type": "Point", "coordinates": at},
        }
        for n, *at in rows
    ]
    assert (
        table(json.dumps({"type": "FeatureCollection", "features": features}), **options)
        == expected
    )
    write(solve(expected, "nearest-job-next"), file := tmp_path / "plan.geojson", expected)
    again = read(file)
    assert "ignored what is no point: 1 LineString" in caplog.text
    assert np.allclose(again.points, expected.points, atol=1e-3)
    assert [(s.id, s.capacity, s.remaining) for s in again.sensors] == [("a", 50, 5), ("b", 50, 5)]
    assert again.chargers[0].id == "c1"


def test_geojson_in_a_projected_crs_stays_in_its_plane(table):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    layer = {"type": "MultiPoint", "crs": crs, "coordinates": [[500_030, 40], [500_060, 80]]}
    instance = table(json.dumps(layer), capacity=50, remaining=5, stations=[(0, 9)])
    assert np.allclose(instance.points, [(500_030, 40), (500_060, 80), (500_000, 0)])


def tsplib(weights, points, *, tail=""):
    nodes = "".join(f"{n} {x} {y}\n" for n, (x, y) in enumerate(points, 1))
    facts = f"COMMENT: a: b\nTYPE: TSP \nDIMENSION: {len(points)}\n{weights}"
    return f"{facts}NODE_COORD_SECTION:\n{nodes}{tail}EOF"


@pytest.mark.parametrize(
    ("text", "length"),
    [
        (tsplib("EDGE_WEIGHT_TYPE: CEIL_2D\n", [(0, 0), (20, 1), (1, 20)]), 21 + 27 + 21),
        (tsplib("EDGE_WEIGHT_TYPE: EXACT_2D\n", [(0, 0), (6, 0), (6, 8)]), 24),
        (tsplib("", [(0, 0), (6, 0), (6, 8)], tail="EDGE_WEIGHT_TYPE: EUC_2D\n"), 24),
    ],
)
def test_a_tsplib_tour_has_the_length_that_its_file_defines(table, tmp_path, text, length):
    instance = table(text, "net.tsp")
    plan = Plan([Route("1", ["2", "3"], {})])
    assert published_length(tmp_path / "net.tsp", instance, plan) == length


def test_tsplib_depots_are_stations_and_the_unused_is_reported(table, caplog):
    tail = "DEPOT_SECTION\n3\n4\n-1\nDEMAND_SECTION\n1 5\nOWNER: us\n"
    text = tsplib("EDGE_WEIGHT_TYPE: EUC_2D\n", [(0, 0), (5, 0), (5, 7), (0, 7)], tail=tail)
    assert [(c.id, c.x) for c in table(text, "net.tsp", chargers=2).chargers] == [
        ("3", 5),
        ("4", 0),
    ]
    assert "ignored 'DEMAND_SECTION', 'OWNER'" in caplog.text


CORDEAU = "2 1 2 2\n0 30\n0 30\n1 11 42 0 6 1 1 1\n2 50 17 0 8 1 1 1\n3 9 9 0 0 0\n4 61 61 0 0 0\n"


def test_a_cordeau_file_is_told_by_its_shape(table):
    assert table(CORDEAU, "net.txt").points == [(11, 42), (50, 17), (9, 9), (61, 61)]
    with pytest.raises(InputError, match="vehicles must be at least 1"):
        table(CORDEAU.replace("2 1 2 2", "2 0 2 2", 1), "net.txt")


def test_a_solomon_file_needs_no_name(table):
    text = "VEHICLE\nNUMBER CAPACITY\n2 30\nCUSTOMER\n0 1 2 0 0 9 0\n1 3 4 5 0 9 0\n"
    assert table(text, ignore_limits=True).points == [(3, 4), (1, 2), (1, 2)]
