"""Each row, column and unit of a table is used, reported or refused."""

import contextlib
import io
import json
import math
import zipfile

import openpyxl
import pytest

from ceem_mc import InputError, evaluate, read, read_plan, solve, write

import layouts

HOME = {"stations": [(0, 0)]}
ENERGY = {"capacity": 100, "remaining": 20}
ROWS = "1 14 42 33\n2 55 16 24\n3 81 68 7\n"
SITES = [("1", 14, 42, 33), ("2", 55, 16, 24), ("3", 81, 68, 7)]


def sites(instance):
    return [(s.id, s.x, s.y, s.remaining) for s in instance.sensors]


def homes(instance):
    return [(c.x, c.y) for c in instance.chargers]


@pytest.mark.parametrize(
    "text",
    [
        "Node ID  X  Y  Residual Energy\n" + ROWS.replace(" ", "  "),
        "Node ID X Y Residual Energy\n" + ROWS,
        "Sensor No X Coordinate Y Coordinate Remaining Energy (J)\n" + ROWS,
        "# columns: id x y remaining\n" + ROWS,
        "x\ty\tremaining\n" + ROWS.replace(" ", "\t"),
        '"x" "y" "remaining"\n' + ROWS,
        "x;y;remaining\n" + ROWS.replace(" ", ";"),
        "x,y,remaining,note\n" + ROWS.replace(" ", ",").replace("\n", ",\n"),
        "X Y Residual Energy\n" + ROWS,
        "2024\nid x y remaining\n" + ROWS,
        "   X  Y  Residual Energy\n" + ROWS,
        "id x y remaining\n" + ROWS.replace(" ", "\t"),
        "id\t\tx\ty\tremaining\n" + ROWS.replace(" ", "\t"),
        "id x y remaining\n[m] [m] [J]\n" + ROWS,
        "id x y remaining\n" + ROWS + "\nQ battery size /7.5/\nv speed /1.0/\n",
    ],
)
def test_a_header_is_lined_up_with_its_rows(table, text):
    assert sites(table(text, capacity=100, **HOME)) == SITES


def test_ids_may_hold_spaces_where_wide_gaps_part_the_columns(table):
    text = "Name  X  Y  Residual Energy\nMast 1  14  42  33\nMast 2  55  16  24\n"
    assert sites(table(text, capacity=100, **HOME))[1] == ("Mast 2", 55, 16, 24)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Sensor Tag X Y Signal Strength\n" + ROWS, "row 1: .*6 words for 4 columns.*--columns"),
        ("id\tx\ty\n" + ROWS.replace(" ", "\t"), "row 1: .*3 names for 4 columns"),
        ("id x y Remaining Time\n" + ROWS, "5 words for 4 columns.*--columns"),
        ("id;x;y\na;1;2\nb;c;3;4\nd;5;6\n", "row 3 has 4 cells"),
        ("id x y remaining\n" + ROWS + "measured by the county in May\n", "row 5 .*put # before"),
        ("id type x y remaining\ndepot 1 2 3\na s 3 4 5\nb s 3 4 5\n", "row 2 has 4 cells"),
        ("id,x,y,battery (V)\na,3,4,3.7\n", "in V, a unit of voltage"),
        ("id,x,y,battery_mV\na,3,4,3700\n", "in mV"),
        ("id,x,y,battery\n,m,m,V\na,3,4,3.7\n", "in V"),
        ("id,x,y,remaining [days]\na,3,4,12\n", "a unit of time"),
        ("id,x,y,energy (mW)\na,3,4,12\n", "a rate"),
        ("lat (rad),lon (rad),remaining\n0.8,0.1,12\n", "radians"),
        ("3 2\n14 42\n55 16\n81 68\n", "row 1, '3 2', may be a line of counts"),
        ("3 2\n" + ROWS, "row 1, '3 2', may be a line of counts"),
        ("3 100\n1.5 2\n3.5 4\n5.5 6\n", "counts.*--skip-rows 1 to drop it, or --skip-rows 0"),
        ("0,1\n14.5,42\n55.5,16\n", "row 1, '0 1', may be a line of counts or column numbers"),
        ("5\nid x y remaining\n" + ROWS, "5 stands above the table, but 3 rows.*--skip-rows 1"),
        ("id x y Service Level\n" + ROWS, "5 words for 4 columns.*--columns"),
        ("x y Remaining Time\n" + ROWS, "4 words for 4 columns.*--columns"),
        ("gps,remaining\n48.5 7.7,1\nlost,2\n", "row 3: 'lost' is not a pair"),
        ("<kml><Point/></kml>", "XML"),
        (b"\x80\x04\x95\x00", "pickle"),
    ],
)
def test_a_refusal_names_the_true_cause(table, text, cause):
    with pytest.raises(InputError, match=cause):
        table(text, capacity=100, **HOME)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,1\n14.0,42.0\n55.0,16.0\n81.0,68.0\n", {"skip_rows": 1}),
        (",0,1\n0,14,42\n1,55,16\n2,81,68\n", {}),
        ("3\n14 42\n55 16\n81 68\n", {}),
        ("3 2\n14 42\n55 16\n81 68\n", {"skip_rows": 1}),
        ("9\n14 42\n55 16\n81 68\n", {"skip_rows": 1}),
    ],
)
def test_a_line_of_counts_or_column_numbers_is_no_site(table, caplog, text, options):
    assert table(text, **options, **ENERGY, **HOME).points[:-1] == [(14, 42), (55, 16), (81, 68)]
    assert "in row 1" in caplog.text


def test_a_site_that_looks_like_counts_can_be_kept(table):
    assert table("3 2\n1 1\n2 2\n4 4\n", skip_rows=0, **ENERGY, **HOME).points[0] == (3, 2)


def test_what_is_unused_is_never_listed_as_read(table, caplog):
    text = "Plot 3\nid;x;y;z;capacity;remaining;demand;rate;colour\na;1;2;3;50;5;45;1;red;seen\n"
    table(text + "b;4;6;3;50;5;45;1;red;seen\nTotal;;;;100\n", **ENERGY, **HOME)
    assert "columns: id = 'id', x = 'x', y = 'y', z = 'z', rate = 'rate'\n" in caplog.text
    assert "'Plot 3'" in caplog.text
    assert "'Total 100'" in caplog.text
    assert "ignored 'capacity', 'remaining', 'demand', 'colour', column 10" in caplog.text
    assert "first sensor, row 3: 'a' at (1, 2, 3) with 20 of 100" in caplog.text
    assert "last sensor, row 4: 'b' at (4, 6, 3)" in caplog.text
    assert "the field is 4 × 6" in caplog.text


@pytest.mark.parametrize(
    ("header", "row", "left"),
    [
        ("battery (V),battery (%)", "3.7,40", 40),
        ("battery_pct", "40", 40),
        ("demand (%)", "25", 75),
        ("battery (V),demand", "3.7,25", 75),
        ("remaining (J),rate (mW)", "50,200", 48),
        ("remaining (kJ),rate (W)", "50,200", 48),
    ],
)
def test_units_count(table, header, row, left):
    drain = {"drain": 10} if "rate" in header else {}
    instance = table(f"x (metres),y (m),{header}\n3,4,{row}\n", capacity=100, **drain, **HOME)
    assert instance.sensors[0].remaining == pytest.approx(left)


TOWN = [("depot", 0, 30), ("a", 0, 30.01), ("b", 0.01, 30.01)]
# At the equator, a hundredth of a degree is 1113.2 m east and 1105.7 m north.
TOWN_TOUR = 1113.2 + 1105.7 + math.hypot(1113.2, 1105.7)


def town(header, row):
    return "\n".join([header, *(row.format(id=n, lat=lat, lon=lon) for n, lat, lon in TOWN)])


def tour_length(instance):
    return sum(map(math.dist, instance.points, instance.points[1:] + instance.points[:1]))


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("X,Y,name", "{lon},{lat},{id}", {"columns": "lon,lat,id"}),
        ("X (deg),Y (deg),name", "{lon},{lat},{id}", {}),
        ("X,Y,name,latitude,longitude", "{lon},{lat},{id},{lat},{lon}", {}),
        ("Sensor,GPS", "{id},{lat} {lon}", {}),
        ('name,"lon, lat"', '{id},"{lon}, {lat}"', {}),
        ("name;latlng", "{id};({lat},{lon})", {}),
        ("WKT,name", "POINT ({lon} {lat}),{id}", {"columns": "lonlat,id"}),
    ],
)
def test_degrees_are_found(table, header, row, options):
    instance = table(town(header, row), **options, **ENERGY)
    assert tour_length(instance) == pytest.approx(TOWN_TOUR, abs=0.3)


@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        (town("X,Y,name", "{lon},{lat},{id}"), "--columns lon,lat,id"),
        (town("WKT,name", "POINT ({lon} {lat}),{id}"), "--columns lonlat,id"),
        ("34.154 -118.318\n34.116 -118.237\n", "give --columns lat,lon;"),
        ("x,y\n179.998,-16.8\n-179.998,-16.801\n", "give --columns lon,lat;"),
        ("x,y\n0.934,0.987\n7.931,9.982\n", None),
        ("x,y\n21.5,23\n24.5,20\n", None),
    ],
)
def test_degrees_are_never_taken_as_lengths(table, text, way_out):
    with pytest.raises(InputError, match=way_out) if way_out else contextlib.nullcontext():
        table(text, chargers=1, **ENERGY)


def test_a_station_means_the_same_for_a_projected_instance_as_for_its_table(table, tmp_path):
    text = town("name,lat,lon", "{id},{lat},{lon}")
    write(table(text, **ENERGY), file := tmp_path / "town.json")
    (stations := tmp_path / "stations.csv").write_text("lat,lon\n0.02,30.02\n")
    expected = homes(table(text, stations=[(0.02, 30.02)], **ENERGY))
    assert homes(read(file, stations=[(0.02, 30.02)])) == expected
    assert homes(read(file, stations=[(30.02, 0.02)])) == expected
    assert homes(read(file, stations_file=stations)) == expected
    assert homes(read(file, stations=[(700, 900)])) == [(700, 900)]


def test_an_instance_whose_crs_is_in_degrees_is_projected(table):
    text = town("X,Y,name", "{lon},{lat},{id}")
    document = table(text, columns="x,y,id", e_max=77, **ENERGY).to_dict()
    instance = table(json.dumps(document | {"crs": "EPSG:4326"}))
    assert (tour_length(instance), instance.e_max) == pytest.approx((TOWN_TOUR, 77), abs=0.3)


@pytest.mark.parametrize("station", [(0, -179.99), (-179.99, 0)])
def test_the_antimeridian(table, tmp_path, station):
    instance = table("lat,lon\n0,179.99\n", stations=[station], **ENERGY)
    assert math.dist(*instance.points) == pytest.approx(2 * 1113.2, abs=0.1)
    write(solve(instance, "nearest-job-next"), file := tmp_path / "plan.geojson", instance)
    route = json.loads(file.read_text())["features"][1]["geometry"]
    assert route["type"] == "MultiLineString"
    assert [[lon for lon, _ in line] for line in route["coordinates"]] == [
        [-179.99, -180],
        [180, 179.99, 180],
        [-180, -179.99],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,sensor_type\nbase,1,2,\na,30,40,soil\nb,60,80,air\n",
        "id,x,y\na,30,40\nb,60,80\ndepot,1,2\n",
        "id,x,y\na,30,40\nDepot 1,1,2\nb,60,80\n",
        "id x y remaining\na 30 40 5\nb 60 80 5\nBS 1 2\n",
        "id,type,x,y\nbs,sink,50,50\nd,depot,1,2\na,sensor,30,40\nb,sensor,60,80\n",
        "id,x,y\nsink,50,50\na,30,40\nb,60,80\ndepot,1,2\n",
        "type,x,y\nsensor,30,40\ntarget,9,9\nCharging Station,1,2\nrelay,60,80\n",
        "x,y,is_depot\n30,40,False\n1,2,True\n60,80,False\n",
        "# base station\n1 2\n# sensors\n30 40\n60 80\n",
        "id,x,y\nstation1,30,40\nstation2,60,80\nbase,1,2\n",
    ],
)
def test_the_station_is_found_on_any_row(table, text):
    assert table(text, **ENERGY).points == [(30, 40), (60, 80), (1, 2)]


def test_types_are_counted_aloud_and_can_be_chosen(table, caplog):
    text = "type,x,y\nsensor,1,1\nsensor,2,2\ntarget,3,3\nsink,4,4\ndepot,5,5\n"
    table(text, **ENERGY)
    assert "2 'sensor' as sensors, 1 'target' left out, 1 'sink' left out" in caplog.text
    chosen = table(text, sensor_types="target", station_types=["sink"], **ENERGY)
    assert chosen.points == [(3, 3), (4, 4)]
    with pytest.raises(InputError, match="did you mean 'target'"):
        table(text, sensor_types="targe", **ENERGY)


def test_chargers_in_the_table_give_e_max(table):
    text = (
        "type,x,y,capacity,remaining\ncharger,0,0,400,400\ncharger,0,4,{0},{0}\nsensor,3,0,50,5\n"
    )
    assert table(text.format(400)).e_max == table(text.format(400), **ENERGY).e_max == 400
    assert [charger.e_max for charger in table(text.format(30)).chargers] == [400, 30]
    assert table(text.format(400), e_max=90).equipment[0].e_max == 90


def workbook(rows, change=lambda sheet: None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("value", "number_format", "left"),
    [
        (0.4, "0.0%_)", 4320),
        (0.4, '[Red]0%;-0%;"-"', 4320),
        (0.4, '0%" left"', 4320),
        (40, '0"%"', 4320),
        (40, r"0\%", 4320),
        (40, "0.0_%", 40),
    ],
)
def test_a_percentage_follows_the_number_format(table, value, number_format, left):
    def formatted(sheet):
        sheet["C2"].number_format = number_format

    data = workbook([["x", "y", "remaining"], [1, 2, value]], formatted)
    assert table(data, capacity=10800, **HOME).sensors[0].remaining == pytest.approx(left)


def with_formula_values(data, value):
    old, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            empty = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, empty.replace(b"<v />", b"<v>%d</v>" % value))
    return saved.getvalue()


def test_formulas_need_their_values(table):
    data = workbook([["x", "y"], [1, 2], ["=A2+1", "=B2"], ["=A3+1", "=B3"], [9, 9]])
    for unsaved in (data, with_formula_values(data, 0)):
        with pytest.raises(InputError, match="no saved values in row 3, 4;"):
            table(unsaved, **ENERGY, **HOME)
    assert table(with_formula_values(data, 7), **ENERGY, **HOME).points[1] == (7, 7)
    aside = workbook([["x", "y", "twice"], [1, 2, "=2*A2"], [3, 4], ["Total", "=SUM(B2:B3)"]])
    assert table(aside, **ENERGY, **HOME).points == [(1, 2), (3, 4), (0, 0)]


def test_hidden_rows_and_other_sheets_are_mentioned(table, caplog):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.parent.create_sheet("older").append([7, 7])

    assert len(table(workbook([["x", "y"], [1, 2], [3, 4]], hide), **ENERGY, **HOME).sensors) == 2
    assert "read the hidden rows too: 3" in caplog.text
    assert "ignored the sheets 'older'" in caplog.text


SQUARE = "id,x,y,remaining\nbase,0,0,\na,3,0,60\nb,3,4,60\nc,0,4,60\n"
STOPS = "base,1,a,50\nbase,2,b,50\nbase,3,c,50\n"


@pytest.mark.parametrize(
    "rows",
    [
        f"base,0,base,0\n{STOPS}base,4,base,0\n",
        f"base,0,Depot,\n{STOPS}base,4,0,\n",
        f"-,-,-,J\n{STOPS}Total,,,150\n",
        f"{STOPS}base,,Total,150\n# checked\n\nMade by our planner\n",
    ],
)
def test_an_itinerary_may_list_its_station_units_and_totals(table, tmp_path, rows):
    instance = table(SQUARE, capacity=100, e_max=150)
    (file := tmp_path / "plan.csv").write_text(f"charger,order,sensor,energy\n{rows}")
    result = evaluate(instance, read_plan(file, instance))
    assert (result.status, result.efficiency) == ("feasible", 150 / (150 + 14))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (f"{STOPS}base,1.5,base,0\n", "row 5: the route passes its station"),
        (f"base,0,base,5\n{STOPS}", "row 2: 'base' is no sensor"),
        (f",,,%\n{STOPS}", "is in %"),
    ],
)
def test_an_itinerary_that_means_something_else_is_refused(table, tmp_path, rows, cause):
    (file := tmp_path / "plan.csv").write_text(f"charger,order,sensor,energy\n{rows}")
    with pytest.raises(InputError, match=cause):
        read_plan(file, table(SQUARE, capacity=100))


def test_a_random_layout_is_read_right_or_refused(tmp_path):
    outcomes = [layouts.outcome(seed, tmp_path) for seed in range(1000, 2000)]
    assert "misread" not in outcomes
    assert outcomes.count("refused") < outcomes.count("right") / 4
