import logging
import random

import openpyxl
import pytest

from ceem_mc import Charger, InputError, Sensor, read

HEADER = ["id", "x", "y", "capacity", "remaining"]
ROWS = [["007", 1200.5, -4.25, 50, 10.5], ["NA", 3, 4, 80, 40], ["Süd 1", 0.125, 9, 50, 0]]
SENSORS = tuple(Sensor(*row) for row in ROWS)
HOME = {"stations": [(0, 0)]}
ENERGY = {"capacity": 50, "remaining": 10}


def resaved(rng):
    separator = rng.choice([",", ";", "\t", "|", " "])
    comma = separator != "," and rng.random() < 0.5

    def spelt(cell):
        if isinstance(cell, str):
            return f'"{cell}"' if separator == " " or rng.random() < 0.3 else cell
        text = rng.choice([str(cell), f"{cell:.4f}", f"{cell:.6E}", f"{cell:+}"])
        return text.replace(".", ",") if comma else text

    case, pad = rng.choice([str.upper, str.title, str]), " " * rng.randint(0, 2)
    lines = [(separator + pad).join(map(spelt, row)) for row in ([*map(case, HEADER)], *ROWS)]
    lines.insert(rng.randint(0, 4), rng.choice(["", "  ", separator * 4]))
    title = rng.choice([[], ["Survey of 2024, plot 3"], ["# exported", ""]])
    ending = rng.choice(["\n", "\r\n", "\r"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    return (ending.join(title + lines) + ending * rng.randint(0, 2)).encode(encoding)


@pytest.mark.parametrize("seed", range(150))
def test_any_resaving_gives_the_same_sensors(table, seed):
    assert table(resaved(random.Random(seed)), **HOME).sensors == SENSORS


@pytest.mark.parametrize("seed", range(10))
def test_damage_gives_an_instance_or_an_input_error(table, seed):
    rng, outcomes = random.Random(seed), set()
    for _ in range(60):
        data = bytearray(resaved(rng))
        for _ in range(rng.randint(0, 3)):
            data[rng.randrange(len(data))] = rng.choice(b'",;\n\0 9e\xff{')
        try:
            outcomes.add(type(table(bytes(data[: rng.randint(0, 2 * len(data))]), **HOME)).__name__)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"Instance", "refused"}


@pytest.mark.parametrize(
    "text",
    [
        "moteid x_location y_location Remaining (J)\n1 3 4 10\n",
        "index,sensor_id,X_pos,Y_pos,zone,residual\n0,1,3,4,9,10\n",
        "Node X Y Demand Profit Et\n1 3 4 40\n",
        "name,easting,northing,battery (%)\n1,3,4,20\n",
        "id,x,y,remaining\n-,m,m,%\n1,3,4,20\nTotal,3,4,20\n",
        "sep=;\nid;x;y;energy\n1;3;4;20%\n\nSource: our survey\n",
        "# id x y remaining\n1 3 4 10\n",
        "id\tx\ty\tremaining\n1\t3\t4\t10\n",
    ],
)
def test_common_headers_are_understood(table, text):
    assert table(text, capacity=50, **HOME).sensors == (Sensor("1", 3, 4, 50, 10),)


@pytest.mark.parametrize(
    ("text", "options", "points"),
    [
        ("1.5\t2\n3\t4\n", {}, [(1.5, 2), (3, 4)]),
        ("1,5 2,5\n3,0 4,0\n", {}, [(1.5, 2.5), (3, 4)]),
        ("1 9 8\n2 7 6\n3 5 4\n", {}, [(9, 8), (7, 6), (5, 4)]),
        ('x,y\n"1,200.5",−3\n', {}, [(1200.5, -3)]),
        ("x;y\n1.200,5;1 000\n", {}, [(1200.5, 1000)]),
        ("x;y\n1.200;7\n", {"decimal": ","}, [(1200, 7)]),
        ("a,b,c\n9,1,2\n", {"columns": "-,y,x"}, [(2, 1)]),
        ("lat,lon\n800,200\n", {"columns": "x,y"}, [(800, 200)]),
    ],
)
def test_positions_are_read(table, text, options, points):
    assert table(text, **HOME, **ENERGY, **options).points[:-1] == points


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2\nnan,2\n", "row 3: x must be a finite number"),
        ("x,y\n1,2\n#DIV/0!,2\n", "row 3: x is '#DIV/0!'"),
        ("x,y\n1,2\n3", "row 3: y is empty"),
        ("x y\n1 2\n3 4\n5", "row 4 has 1 cells"),
        ("x,y\n1,5,2,5\n", "decimal commas need semicolons"),
        ("x;y\n1,200;7\n", "--decimal"),
        ("x;y\n1,25;7.5\n", "not a number with the decimal mark ','"),
        ("id,x,y\na,1,2\na,3,4\n", "row 3: the id 'a' is repeated from row 2"),
        ('id,x,y\n"a,1,2\nb,3,4\n', "quote"),
        ("x,X_pos,y\n1,2,3\n", "could each be x"),
        ("5 1 2\n9 3 4\n", "--columns"),
        ("lat,lon\n800,200\n", "cannot be degrees.*--columns x,y"),
        ("lat,lon\n10,20\n", "--station is at 0, 0"),
        ("x,y\n", "no sensors"),
        ("", "is empty"),
    ],
)
def test_faults_name_the_file_the_row_and_the_cause(table, text, cause):
    with pytest.raises(InputError, match=rf"net\.csv: .*{cause}"):
        table(text, **HOME, **ENERGY)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x,y\n1,2\n", ENERGY, "has no station"),
        ("x,y\n1,2\n", HOME, "give --capacity"),
        ("x,y\n1,2\n", {"capacity": 5, **HOME}, "give --remaining"),
        ("x,y\n1,2\n", {"drain": 5, **HOME, **ENERGY}, "needs a rate column"),
        ("x,y,remaining\n1,2,9\n", {"capacity": 5, **HOME}, "row 2: .*above capacity"),
        ("x,y,remaining\n1,2,-9\n", {"capacity": 5, **HOME}, "row 2: .*negative"),
    ],
)
def test_what_is_missing_is_never_made_up(table, text, options, cause):
    with pytest.raises(InputError, match=cause):
        table(text, **options)


def test_stations_come_from_rows_types_options_or_a_file(table, tmp_path):
    (tmp_path / "homes.csv").write_text("name,x,y\nnorth,0,9\nsouth,0,-9\n")
    rows, typed = "x,y\n0,9\n1,1\n", "x,y,type\n1,1,sensor\n0,9,Depot\n"
    for instance in (table(rows, station_rows=1, **ENERGY), table(typed, **ENERGY)):
        assert instance.points == [(1, 1), (0, 9)]
    fleet = table(rows, stations=[(5, 5), (6, 6)], chargers=3, **ENERGY).chargers
    assert [charger.x for charger in fleet] == [5, 6, 5]
    named = table(rows, stations_file=tmp_path / "homes.csv", **ENERGY).chargers
    assert named == (Charger("north", 0, 9), Charger("south", 0, -9))


def test_a_range_of_remaining_energy_is_seeded(table):
    def levels(seed):
        instance = table(
            "x,y\n" + "1,2\n" * 30, capacity=50, remaining="20%:40%", seed=seed, **HOME
        )
        return [sensor.remaining for sensor in instance.sensors]

    assert levels(1) == levels(1) != levels(2)
    assert 10 <= min(levels(1)) < max(levels(1)) <= 20


def test_the_station_first_layout_drains_and_says_what_it_assumes(table, caplog):
    caplog.set_level(logging.INFO, "ceem_mc")
    instance = table("5 5\n1 2 0.5 9000 \n3 4 2.0 9000 \n", "g.txt", drain=10_000, chargers=2)
    assert [sensor.remaining for sensor in instance.sensors] == [4000, 0]
    assert instance.points[2:] == [(5, 5), (5, 5)]
    for said in ("assumed capacity = 10800", "assumed e_low = 540", "assumed theta", "2 sensors"):
        assert said in caplog.text


def test_degrees_become_metres_whichever_way_the_station_is_written(table):
    """At the equator, a hundredth of a degree is 1113.2 m east and 1105.7 m north."""
    text = "latitude,longitude\n0,30\n0,30.01\n"
    instance = table(text, stations=[(0.01, 30)], **ENERGY)
    assert instance == table(text, stations=[(30, 0.01)], **ENERGY)
    (x, y), (east, _), (_, north) = instance.points
    assert (east - x, north - y) == pytest.approx((1113.2, 1105.7), abs=0.1)


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_chinese_headers(table, encoding):
    text = "节点,传感器经度,传感器纬度\n数据中心,110,30\n传感器1,110.001,30\n"
    instance = table(text.encode(encoding), **ENERGY)
    assert [instance.sensors[0].id, instance.chargers[0].id] == ["传感器1", "数据中心"]


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("nodes")
    for row in (["Plot 3"], [], HEADER, [7, *ROWS[0][1:]], ["NA", "3", 4, 80, 0.5], ROWS[2]):
        sheet.append([None, *row])
    sheet["B4"].number_format, sheet["F5"].number_format = "000", "0%"
    book.save(file := tmp_path / "net.xlsx")
    assert read(file, **HOME).sensors == SENSORS
    file.write_bytes(file.read_bytes()[:900])
    with pytest.raises(InputError, match="truncated"):
        read(file, **HOME)


SCENARIO = """node_phy_spe: {capacity: 1e3, threshold: 50}
base_station: [5, 5]
nodes:
- [1, 2]
- - 3
  - 4
targets: [[9, 9]]
"""


def test_a_yaml_scenario(table):
    instance = table(SCENARIO, "net.yaml", remaining=100)
    assert instance.points == [(1, 2), (3, 4), (5, 5)]
    assert (instance.sensors[0].capacity, instance.e_low) == (1000, 50)
    with pytest.raises(InputError, match=r"nodes\[1\]: must be a pair"):
        table(SCENARIO.split("  - 4")[0], "net.yaml", remaining=100)
    with pytest.raises(InputError, match="nested"):
        table("nodes: " + "[" * 60 + "]" * 60, "net.yaml")


TSP = """NAME : square
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.5e0 0
3 2.5 6
EOF
"""


def test_tsplib_is_theorem_1s_case(table):
    instance = table(TSP, "square.tsp")
    assert [(s.id, s.remaining, s.capacity) for s in instance.sensors] == [
        (name, 0, instance.e_low) for name in "23"
    ]
    assert instance.chargers == (Charger("1", 0, 0),)
    assert instance.e_max >= instance.demand + 15


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("EUC_2D", "XRAY1", "XRAY1"),
        ("EUC_2D", "EXPLICIT", "EDGE_WEIGHT_FORMAT"),
        ("TYPE : TSP", "TYPE : SOP", "SOP"),
        ("3 2.5 6\nEOF\n", "", "truncated"),
    ],
)
def test_other_tsplib_files_are_refused_by_name(table, old, new, cause):
    with pytest.raises(InputError, match=cause):
        table(TSP.replace(old, new), "square.tsp")


def test_a_file_beyond_the_size_limit_is_refused(table, monkeypatch):
    monkeypatch.setattr("ceem_mc.formats.bytes.limits.MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        table("1,2\n" * 300_000)
