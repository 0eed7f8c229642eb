"""Heights, rates, files of distances, and the routing libraries."""

import itertools
import json
import logging
import math
import random

import numpy as np
import pytest

from ceem_mc import InputError, Timing, read, solve, write
from ceem_mc.formats.foreign.tsplib import published_length

SITES = "id,x,y,z,capacity,remaining,rate\ndepot,0,0,0,,,\na,3,4,12,50,10,0.5\nb,6,8,0,50,20,2\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_heights_and_rates_are_kept(saved):
    rich = read(saved(SITES), z=True, keep_rates=True)
    assert [(s.z, s.rate) for s in rich.sensors] == [(12, 0.5), (0, 2)]
    assert read(saved(SITES), columns="id,x,y,z,capacity,remaining").sensors[0].z == 12
    write(rich, file := saved("", "rich.json"))
    assert read(file) == read(file, e_max=rich.e_max) == rich
    assert read(file, stations=[(1, 2, 3)]).chargers[0].z == 3


@pytest.mark.parametrize(
    "roads",
    [
        ",a,b,depot\na,0,2,9\nb,2,0,3\ndepot,9,3,0\n",
        "place;depot;b;a\na;9,0;2;0\ndepot;0;3;9\nb;3;0;2\n",
        "a b depot\na 0 2 -\nb 2 0 3\ndepot - 3 0\n",
        ",a,b,depot\na,0\nb,2,0\ndepot,9,3,0\n",
        "from,to,distance\na,b,2\nb,a,2\ndepot,b,3\nb,depot,3\n",
        "cost,target,source\n2,a,b\n3,c1,b\n",
        "a b 2\nb fork 1\nfork depot 2\nfork depot 7\n",
    ],
)
@pytest.mark.parametrize("sites", [SITES, "id,capacity,remaining\na,50,10\nb,50,20\n"])
def test_files_of_distances(saved, roads, sites):
    instance = read(saved(sites, "sites.csv"), distances=saved(roads), chargers=2)
    expected = [[0, 2, 5, 5], [2, 0, 3, 3], [5, 3, 0, 0], [5, 3, 0, 0]]
    assert instance.arrays().distance.tolist() == expected


@pytest.mark.parametrize(
    ("roads", "cause"),
    [
        ("a,B,2\ndepot,a,1\n", "lacks the sensors 'b', but has 'B'"),
        ("a,b,2\n", "lacks the station 'depot'"),
        ("a,b,2\ndepot,a,-1\n", "row 2: a distance must not be negative"),
        ("0,1,2,3\n1,0,2,3\n", "neither a square table"),
        ("a b depot\na 0 2\nb 2 0 3\ndepot 9 3 0\n", "row 2 has 2 distances"),
    ],
)
def test_bad_files_of_distances(saved, roads, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(SITES, "sites.csv"), distances=saved(roads))


@pytest.mark.parametrize(("settling", "leg"), [("mean", 3.5), ("max", 5)])
def test_asymmetry_is_settled_on_request(saved, settling, leg):
    roads = saved("a,b,2\nb,a,5\ndepot,a,1\n")
    assert read(saved(SITES, "s.csv"), distances=roads, symmetric=settling).distances[0][1] == leg


@pytest.mark.parametrize(
    ("roads", "one_way"),
    [
        ("depot,a,1\na,b,2\nb,depot,4\n", True),
        ("depot,a,1\na,fork,1\nfork,b,1\nb,depot,4\n", True),
        ("depot,a,1\na,b,2\nb,depot,4\na,depot,-\nb,a,9\ndepot,b,3\n", False),
        (",a,b,depot\na,0,2,-\nb,-,0,4\ndepot,1,-,0\n", False),
    ],
)
@pytest.mark.parametrize("sites", [SITES, "id,capacity,remaining\na,50,10\nb,50,20\n"])
def test_a_ring_road_is_one_way(saved, caplog, roads, one_way, sites):
    with caplog.at_level(logging.INFO, "ceem_mc"):
        instance = read(saved(sites, "sites.csv"), distances=saved(roads), one_way=one_way)
    assert instance.arrays().distance.tolist() == [[0, 2, 6], [5, 0, 4], [1, 3, 0]]
    assert "each direction keeps its own length" in caplog.text
    write(instance, file := saved("", "ring.json"))
    assert read(file) == read(file, e_max=instance.e_max) == instance
    assert not read(file, symmetric="mean").is_one_way


def test_json_without_positions_gets_them_and_says_what_was_shortened(saved, caplog):
    sensors = [{"id": name, "capacity": 9, "remaining": 1} for name in "ab"]
    document = {
        "format": "ceem-mc-instance",
        "version": 2,
        "sensors": sensors,
        "chargers": [{"id": "c"}],
    }
    document |= {"e_max": 9, "e_low": 1, "alpha": 1, "beta": 1, "theta": 0}
    with caplog.at_level(logging.INFO, "ceem_mc"):
        rows = [[0, 3, 50], [3, 0, 4], [50, 4, 0]]
        a, b, c = read(saved(json.dumps(document | {"distances": rows}))).points
    assert [math.dist(a, b), math.dist(b, c), math.dist(a, c)] == pytest.approx([3, 4, 7], abs=1e-4)
    assert "2 of 6 entries were shortened" in caplog.text


def tsplib(kind, body, nodes=3, more=""):
    return f"NAME: t\nTYPE: TSP\nDIMENSION: {nodes}\nEDGE_WEIGHT_TYPE: {kind}\n{more}{body}\nEOF\n"


def by_node(instance):
    return np.roll(instance.distances, (1, 1), (0, 1)).tolist()


@pytest.mark.parametrize(
    "layout",
    [
        "FULL_MATRIX",
        *map(
            "_".join,
            itertools.product(["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"], ["ROW", "COL"]),
        ),
    ],
)
def test_every_explicit_layout_with_any_wrapping(saved, layout):
    rng, n = random.Random(layout), 6
    full = np.triu(np.array(rng.sample(range(1, 99), n * n)).reshape(n, n), 1)
    full += full.T
    cells = [(b, a) if "COL" in layout else (a, b) for a in range(n) for b in range(n)]
    kept = [
        full[row, column]
        for row, column in cells
        if "FULL" in layout
        or ("DIAG" in layout if row == column else (row < column) == ("UPPER" in layout))
    ]
    body = "EDGE_WEIGHT_SECTION\n" + "".join(
        f"{each}{rng.choice([' ', '  ', chr(10)])}" for each in kept
    )
    assert (
        by_node(read(saved(tsplib("EXPLICIT", body, n, f"EDGE_WEIGHT_FORMAT: {layout}\n"))))
        == full.tolist()
    )


@pytest.mark.parametrize("layout", ["FULL_MATRIX", "LOWER_ROW"])
def test_explicit_weights_agree_with_vrplib(saved, layout):
    vrplib = pytest.importorskip("vrplib")
    rows = "0 4 7 2\n4 0 5 9\n7 5 0 1\n2 9 1 0" if layout == "FULL_MATRIX" else "4\n7 5\n2 9 1"
    file = saved(
        tsplib("EXPLICIT", f"EDGE_WEIGHT_SECTION\n{rows}", 4, f"EDGE_WEIGHT_FORMAT: {layout}\n")
    )
    assert by_node(read(file)) == vrplib.read_instance(file)["edge_weight"].tolist()


def test_a_one_way_tour_goes_the_cheap_way_round(saved):
    body = "EDGE_WEIGHT_SECTION\n9999 5 1\n2 9999 6\n4 3 9999"
    text = tsplib("EXPLICIT", body, 3, "EDGE_WEIGHT_FORMAT: FULL_MATRIX\n")
    file = saved(text.replace("TSP", "ATSP"), "t.atsp")
    result = solve(instance := read(file))
    assert (result.routes[0].path, result.moving_energy) == (("3", "2"), 1 + 3 + 2)
    assert published_length(file, instance, result.plan) == 6


@pytest.mark.parametrize(
    ("kind", "place", "length"),
    [
        ("MAN_2D", "3 4.5", 8),
        ("MAX_2D", "3 4.5", 5),
        ("MAN_3D", "3 4 12", 19),
        ("MAX_3D", "3 4 12", 12),
        ("EUC_3D", "3 4 12.2", 13),
        ("CEIL_2D", "3 4.1", 6),
        # √(2500 / 10) is 15.8.
        ("ATT", "30 40", 16),
        # A degree and a half of latitude is 166.98 km.
        ("GEO", "1.30 0", 167),
        ("GEO", "-1.30 0", 167),
    ],
)
def test_each_kind_of_distance(saved, kind, place, length):
    origin = " 0" * len(place.split())
    file = saved(tsplib(kind, f"NODE_COORD_SECTION\n1{origin}\n2 {place}", 2))
    result = solve(instance := read(file))
    assert published_length(file, instance, result.plan) == 2 * length
    assert instance.distances is None or result.moving_energy == 2 * length


CVRP = """NAME : r
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
VEHICLES : 2
NODE_COORD_SECTION
1 3 4
2 0 0
3 6 8
4 0 -2
DEMAND_SECTION
1 4
2 0
3 6
4 5
DEPOT_SECTION
2
-1
EOF
"""
CORDEAU = """2 1 3 2
0 10
0 10
1 3 4 0 4 1 1 1
2 6 8 0 6 1 1 1
3 0 -2 0 5 1 1 1
4 0 0 0 0 0 0
5 0 -5 0 0 0 0
"""
CHAO = "n 5\nm 1\ntmax 12.0\n0\t0\t0\n3 4 7\n0 -6 20\n0 2 5\n0 0 0\n"
SOLOMON = """S1

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0     0     0     0    99     0
    1      3     4     4     5    20     1
    2      6     8     6     5    20     1
    3      0    -2     5     5    20     1
"""


@pytest.mark.parametrize(("text", "length"), [(CVRP, 24), (CORDEAU, 26), (SOLOMON, 24)])
def test_the_best_plan_of_a_routing_file_is_the_shortest(saved, text, length):
    """One vehicle takes the two customers on a line, 20 there and back, and another the third."""
    result = solve(read(saved(text), ignore_limits=True), "exact")
    assert (result.status, result.charging_energy) == ("optimal", 15)
    assert result.moving_energy == pytest.approx(length)


LIMITED = CVRP.replace("VEHICLES : 2", "DISTANCE : 23\nSERVICE_TIME : 2")
OWN_SERVICE = "SERVICE_TIME_SECTION\n1 1\n2 0\n3 3\n4 9\nDEPOT_"


@pytest.mark.parametrize(
    ("text", "service", "own", "others"),
    [
        (LIMITED, 2, [None] * 3, 7 + math.sqrt(45)),
        (LIMITED.replace("DEPOT_", OWN_SERVICE), 0, [1, 3, 9], 10 + 4),
        (
            "2 3 3 1\n23 10\n1 3 4 1 4 1 1 1\n2 6 8 3 6 1 1 1\n3 0 -2 0 5 1 1 1\n4 0 0 0 0 0 0\n",
            0,
            [1, 3, 0],
            7 + math.sqrt(45),
        ),
    ],
)
def test_a_duration_is_the_period(saved, text, service, own, others):
    """The two customers on a line would take 20 and 4 of service, so the farther goes alone."""
    instance = read(saved(text))
    assert instance.timing == Timing(period=23, service=service)
    assert [sensor.service for sensor in instance.sensors] == own
    assert solve(instance, "exact").moving_energy == pytest.approx(20 + others)
    assert read(saved(text), period=30).timing.period == 30
    assert read(saved(text), ignore_limits=True).timing is None


def test_service_times_without_a_limit_leave_an_instance_untimed(saved):
    served = CVRP.replace("VEHICLES", "SERVICE_TIME : 2\nVEHICLES")
    assert read(saved(served)).timing is None
    assert read(saved(served)).with_timing(period=9).arrays().service.tolist() == [2, 2, 2]
    assert read(saved(served), ignore_limits=True) == read(saved(CVRP))
    assert read(saved(served), objective="makespan").timing == Timing(service=2)


def test_an_ample_fleet_allows_for_the_duration(saved):
    """By load one vehicle would do, but each has the time for only one of the nine customers."""
    nodes = "".join(f"{n} {n > 1:d} 0\n" for n in range(1, 11))
    demands = "".join(f"{n} 1\n" for n in range(1, 11))
    facts = "CAPACITY: 99\nDISTANCE: 15\nSERVICE_TIME: 10\n"
    text = tsplib("EUC_2D", f"NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n{demands}", 10, facts)
    assert len(read(saved(text.replace("TSP", "CVRP"))).chargers) == 9


@pytest.mark.parametrize(
    ("options", "score"), [({}, 20), ({"period": 11}, 12), ({"chargers": 2}, 32)]
)
def test_team_orienteering_collects_the_most_score(saved, options, score):
    """The score of 20 is 12 there and back. The other two take 10.6 together."""
    result = solve(read(saved(CHAO), **options), "exact")
    assert (result.status, result.objective) == ("optimal", "charge")
    assert result.value == pytest.approx(score)


def test_several_salesmen_have_no_floor(saved):
    file = saved(tsplib("EUC_2D", "NODE_COORD_SECTION\n1 0 0\n2 0 1\n3 0 2"))
    assert read(file, chargers=2, objective="makespan").theta == 0


@pytest.mark.parametrize(("text", "kind"), [(CVRP, "vrplib"), (SOLOMON, "solomon")])
def test_routing_files_agree_with_vrplib(saved, text, kind):
    vrplib = pytest.importorskip("vrplib")
    ours = read(saved(text), ignore_limits=True)
    theirs = vrplib.read_instance(saved(text), kind)
    (depot,) = theirs.get("depot", [0])
    order = [*(node for node in range(4) if node != depot), depot, depot]
    assert ours.arrays().distance == pytest.approx(theirs["edge_weight"][np.ix_(order, order)])
    assert ours.arrays().least.tolist() == theirs["demand"][order[:3]].tolist()
    assert (len(ours.chargers), ours.e_max) == (theirs["vehicles"], theirs["capacity"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SOLOMON, "has time windows"),
        (CORDEAU.replace("\n0 10", "\n90 10", 1), "differ in their limit on a route's duration"),
        (CVRP.replace("VEHICLES", "SERVICE_TIME: 1\nVEHICLES_MAX_DISTANCE"), "without its service"),
        (CVRP.replace("VEHICLES : 2", "DISTANCE: -2"), "duration must not be negative"),
        (CVRP.replace("VEHICLES : 2", "DISTANCE: far"), "DISTANCE"),
        (CHAO.replace("0 2 5\n0 0", "0 2 5\n1 0"), r"start at \(0, 0\) and end at \(1, 0\)"),
        (CHAO.replace("0 2 5\n", ""), "n is 5, and 4 points follow"),
        (CHAO.replace("0 2 5", "0 2"), "row 7: a point needs x, y and a score"),
        (CHAO.replace("0 2 5", "0 2 -5"), "row 7: demand must not be negative"),
        (CHAO.replace("tmax 12", "tmax 0"), "tmax must be above 0"),
        (CVRP.replace("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\nDEPOT_"), "has time windows"),
        (CORDEAU.rsplit("5 0", 1)[0], "truncated"),
        (CVRP.replace("3 6\n", "3 11\n"), "row 15: demand must be at most 10"),
        (
            tsplib("EXPLICIT", "EDGE_WEIGHT_SECTION\n1 2", 3, "EDGE_WEIGHT_FORMAT: UPPER_ROW\n"),
            "truncated",
        ),
        (CVRP.replace("VEHICLES : 2", "MAX_ROUTE_LENGTH : 9"), "has MAX_ROUTE_LENGTH, which"),
        (CVRP.replace("2\n-1", "2\n1\n-1"), "--chargers 2 they take the depots in turn"),
        (CVRP.replace("DEPOT_", "EDGE_WEIGHT_SECTION\n1\nDEPOT_"), "must be EXPLICIT"),
        (CVRP.replace("VEHICLES : 2", "VEHICLES = 2"), "row 6 has a number, but no KEY"),
        (CVRP.replace("1 3 4", "1 3 4 5"), "x and y; it has more"),
        (LIMITED.replace("DEPOT_", OWN_SERVICE.replace("2 0", "2 1")), "service time at a depot"),
        (CHAO.replace("0\t0\t0", "0 0 3"), "its start or end has a score"),
        (tsplib("EXPLICIT", "", 2001), "at most 2,000 sites"),
    ],
)
def test_routing_files_are_refused_by_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))
