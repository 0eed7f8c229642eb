"""The day's plan: the itinerary, GPX and the page, on a day worked by hand.

The van makes 6 km/h and gives 10 W. It reaches the first sensor, 3 km out, in 30 minutes, and
gives 5 Wh in 30 more. The second is 4 km on, and takes 2.5 Wh. The third is never visited.
"""

import csv
import datetime as dt
import json
import re
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from ceem_mc import InputError, read, read_plan, write
from ceem_mc.writing.day import Clock

from browser import seen_in_browser

FIRST, SECOND, LOST = "=1+1", "<b>&</b>", "007"
SITES = f"""id,lat,lon,Battery (%),drain (%/h)
depot,52.10,5.10,,
{FIRST},52.11,5.12,20,10
{SECOND},52.13,5.11,50,12
{LOST},52.09,5.08,5,20
"""
ROADS = f"from,to,km\ndepot,{FIRST},3\n{FIRST},{SECOND},4\n{SECOND},depot,5\ndepot,{LOST},90\n"
FLAGS = "--distances roads.csv --capacity 10Wh --e-max 1kWh --e-low 0 --theta 0 --alpha 1 "
FLAGS += "--beta 1Wh/km --speed 6km/h --power 10W --period 8h --horizon 5h --objective deaths"
PLAN = {"charger": "depot", "path": [FIRST, SECOND], "energy": {FIRST: 5, SECOND: 2.5}}
PROBE = """
const texts = (css) => [...document.querySelectorAll(css)].map((node) => node.textContent.trim());
const seen = {
  images: [...document.images].map((image) => [image.id, image.naturalWidth > 0]),
  first: document.querySelector("h1 + *").innerText,
  text: document.body.innerText,
  rows: [...document.querySelectorAll(".sheet tbody tr")].map((row) => row.innerText.split("\\t")),
  bold: texts("b"),
};
"""


@pytest.fixture
def check(command, tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "plan.json").write_text(json.dumps({"routes": [PLAN]}))
    assert command(f"import sites.csv {FLAGS} -o day.json")[0] == 0

    def run(flags, plan="plan.json"):
        status, printed, errors = command(f"check day.json {plan} {flags}")
        assert status == 0, errors
        return printed

    return run


def test_output_speaks_in_the_planners_units(check):
    printed = check("")
    for words in ("speed 6 km/h", "power 10 W,", "period 8 hours", "charging 7.5 Wh"):
        assert words in printed


def test_the_itinerary_has_times_legs_levels_and_slack(check, tmp_path):
    check("--start-time 8:30 -o day.csv")
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text("utf-8-sig").splitlines()))
    names = ["arrival", "departure", "leg (m)", "energy", "level_before (Wh)", "level_after (Wh)"]
    assert [[row[name] for name in (*names, "slack (hours)")] for row in rows] == [
        ["09:00:00", "09:30:00", "3000.0", "5.0", "1.5", "6.0", "1.5"],
        ["10:10:00", "10:25:00", "4000.0", "2.5", "3.0", "5.2", "2.5"],
    ]
    assert rows[0]["sensor"] == "'" + FIRST


@pytest.mark.parametrize("start", ["", "--start-time 23:30", "--start-time 2026-05-04T08:30"])
def test_an_itinerary_is_read_back_after_a_spreadsheet_saved_it(check, tmp_path, start):
    check(f"{start} -o day.xlsx -o day.csv")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert (book.active["C2"].value, book.active["C2"].data_type) == (FIRST, "s")
    book.active.insert_rows(1)
    book.active["A1"] = "Monday"
    book.save(tmp_path / "saved.xlsx")
    text = (tmp_path / "day.csv").read_text("utf-8-sig")
    (tmp_path / "saved.csv").write_text(text.replace(",", ";").replace(".", ","), "utf-16")
    for name in ("day.csv", "day.xlsx", "saved.csv", "saved.xlsx"):
        (route,) = read_plan(name, read("day.json")).routes
        assert (list(route.path), dict(route.energy)) == (PLAN["path"], PLAN["energy"])


def test_gpxpy_reads_our_route(check, tmp_path):
    check("--start-time 2026-05-04T08:30+02:00 -o day.gpx")
    day = pytest.importorskip("gpxpy").parse((tmp_path / "day.gpx").read_text("utf-8"))
    (route,) = day.routes
    assert [point.name for point in route.points] == ["depot", FIRST, SECOND, "depot"]
    assert [point.name for point in day.waypoints] == [FIRST, SECOND]
    assert (route.points[2].latitude, route.points[2].longitude) == pytest.approx((52.13, 5.11))
    assert route.points[3].time == dt.datetime(2026, 5, 4, 9, 15, tzinfo=dt.UTC)


def test_the_page_says_first_who_dies(check, tmp_path):
    check("--start-time 08:30 -o day.html")
    seen = seen_in_browser((tmp_path / "day.html").read_text("utf-8"), PROBE, tmp_path)
    assert seen["images"] == [["map", True], ["timeline", True]]
    assert seen["first"].startswith("1 of 3 sensors will die")
    assert f"{LOST} runs out at 08:45" in seen["first"]
    assert "lines between stops are not roads" in seen["text"]
    assert seen["rows"][1][:6] == ["2", SECOND, "4.0 km", "10:10", "10:25", "2.5 Wh"]
    assert seen["rows"][2][1:4] == ["back to the station", "5.0 km", "11:15"]
    assert not seen["bold"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o day.gpx", "no crs"),
        ("-o day.csv --start-time 08:30", "a start time needs timing"),
        ("-o day.csv --speed 1 --start-time noon", "such as 08:30"),
    ],
)
def test_an_output_that_cannot_be_made_is_refused_before_solving(command, tmp_path, flags, cause):
    command("generate --sensors 3 --chargers 1 -o flat.json")
    status, printed, errors = command(f"solve flat.json {flags}")
    assert (status, printed, cause in errors) == (2, "", True)
    assert [file.name for file in tmp_path.iterdir()] == ["flat.json"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("8:30 PM", "20:30:00"),
        ("8pm", "20:00:00"),
        ("12:05 a.m.", "00:05:00"),
        ("12:05:09\u202fPM", "12:05:09"),
        ("2026-05-04 8:30 pm", "2026-05-04 20:30:00"),
        ("2026-05-04T8:30+02:00", "2026-05-04 08:30:00+02:00"),
    ],
)
def test_a_start_time_is_read_as_people_type_it(typed, meant):
    assert Clock.of(typed, None).at(0) == meant


@pytest.mark.parametrize("typed", ["13:30 AM", "8", "8:75", "04/05/2026 08:30"])
def test_a_start_time_is_not_guessed(typed):
    with pytest.raises(InputError, match="such as 08:30"):
        Clock.of(typed, None)


@pytest.mark.parametrize(
    ("day", "arrival", "in_utc"),
    [((3, 29), "04:10:00+02:00", "02:10:00Z"), ((10, 25), "02:10:00+01:00", "01:10:00Z")],
)
def test_elapsed_time_is_kept_when_the_clocks_change(check, tmp_path, day, arrival, in_utc):
    """The second stop is 100 minutes after 01:30."""
    start = dt.datetime(2026, *day, 1, 30, tzinfo=ZoneInfo("Europe/Amsterdam"))
    instance = read("day.json")
    for name, expected in (("day.csv", arrival), ("day.gpx", in_utc)):
        write(read_plan("plan.json", instance), name, instance, start_time=start)
        assert expected in (tmp_path / name).read_text("utf-8")


@pytest.mark.parametrize("name", ["a;=1+1;", 'a;"@x', "a\t+1", "a\n-1", "a;'=1"])
def test_no_way_of_splitting_an_itinerary_gives_a_formula(command, tmp_path, name):
    rows = [["id", "lat", "lon"], ["depot", -16.8, 179.99], [name, -16.8, 180]]
    with open("sites.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)
    command("import sites.csv --capacity 50 --remaining 10 --e-max 99 --theta 0 -o far.json")
    (tmp_path / "plan.txt").write_text("PLAN 0")
    assert command("check far.json plan.txt -o day.csv -o day.gpx")[0] == 0
    assert not re.search(r'[;\t\n]"*[-=+@]', (tmp_path / "day.csv").read_text("utf-8-sig"))
    assert read_plan("day.csv", read("far.json")).routes[0].path == (name,)
    assert 'lon="-180.00000000"' in (tmp_path / "day.gpx").read_text("utf-8")


def test_energies_in_a_unit_that_cannot_be_converted_are_refused(check, tmp_path):
    (tmp_path / "odd.csv").write_text("charger,sensor,energy (zaps)\ndepot,007,5\n")
    with pytest.raises(InputError, match="in zaps, but we know no such unit"):
        read_plan("odd.csv", read("day.json"))
