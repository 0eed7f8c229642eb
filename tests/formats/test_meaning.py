"""What a table's columns mean. By default a file is read right, or refused with the cause."""

import json
import math

import pytest

from ceem_mc import InputError, read, simulate, solve, write

FLEET = {"capacity": "40Wh", "e_low": "20%", "e_max": "300Wh", "theta": 0}
PACE = {"speed": "30km/h", "power": "60W"}
SHORTEST = {"e_max": 500, "e_low": 15, "theta": 0, "objective": "travel"}
FARM = "Sensor,x ({0}),y ({0}),Battery (%),Drain (%/day)\nDepot,0,0,,\nBarn,{1},0,1,48\n"
KM, METRES = FARM.format("km", 40), FARM.format("m", 40_000)
BATTERIES = "id,x,y,capacity (Wh),remaining (Wh),{}\ndepot,0,0\na,3,4,10,5,{}\n"
DEGREES = "id,x,y,capacity,remaining\ndepot,10.7501,60.0002,,\na,10.7612,60.0103,50,10\n"
DEGREES += "b,10.7823,60.0011,50,10\n"


@pytest.fixture
def saved(table, tmp_path):
    def save(text, **options):
        write(table(text, **options), file := tmp_path / "saved.json")
        return file

    return save


def test_service_times_are_kept_for_a_later_period(saved):
    text = "id,x (km),y (km),Battery (%),Service (min)\ndepot,0,0,,\na,5,0,10,90\nb,0,5,10,90\n"
    file = saved(text, **FLEET)
    assert solve(read(file, period="2h", **PACE), "routes").status == "infeasible"
    quickest = solve(read(file, objective="makespan", **PACE), "routes")
    # Each sensor takes 5 Wh, so 5 minutes, and a km takes 2.
    assert quickest.value / 60 == pytest.approx(2 * 95 + 2 * (10 + math.sqrt(50)))


def test_rates_are_kept_for_a_later_horizon(saved):
    """Barn lasts 30 minutes, and is 80 away."""
    later = read(saved(KM, **FLEET, **PACE), horizon="1d", objective="deaths")
    assert list(solve(later, "routes").dead) == ["Barn"]


def test_heights_count_unless_they_are_switched_off(table):
    text = "id,x,y,z,capacity,remaining\ndepot,0,0,0,,\na,3,4,120,50,10\n"
    assert solve(table(text, **SHORTEST), "routes").value == pytest.approx(2 * math.hypot(5, 120))
    assert solve(table(text, z=False, **SHORTEST), "routes").value == pytest.approx(10)


def test_a_station_without_an_altitude_is_not_put_at_sea_level(table):
    text = "id,lat,lon,ele,capacity,remaining\na,47,8,900,50,10\n"
    with pytest.raises(InputError, match=r"--station has no altitude.*--no-z"):
        table(text, stations=[(47.01, 8)])
    assert table(text, stations=[(47.01, 8, 880)]).chargers[0].z == 880
    assert table(text, chargers=1).chargers[0].z == 900


@pytest.mark.parametrize(
    ("column", "cell", "a_week"),
    [
        ("use (Wh/week)", 7, 7),
        ("wh_per_day", 1, 7),
        ("load (mW)", 100, 16.8),
        ("energy (Wh/day)", 1, 7),
        ("rate (kbps),use (%/day)", "250,10", 7),
        ("solar (W)", 5, None),
        ("rate (Hz)", 5, None),
    ],
)
def test_a_unit_shows_whether_a_column_is_a_rate(table, column, cell, a_week):
    (sensor,) = table(BATTERIES.format(column, cell)).sensors
    assert sensor.rate == (a_week and pytest.approx(a_week / 604_800))


@pytest.mark.parametrize(
    ("column", "cell"),
    [("service", "15 min"), ("service", "0:15"), ("service_min", 15), ("Time on site (h)", 0.25)],
)
def test_a_service_time_is_read_as_it_is_written(table, column, cell):
    assert table(BATTERIES.format(column, cell)).sensors[0].service == pytest.approx(900)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("rate", 5, "'rate' needs a unit"),
        ("drain (Wh/moon)", 5, "no unit that we know"),
        ("drain (mAh/24h)", 24, "give --voltage"),
        ("service", 15, "'service' needs a unit.*service:min"),
        ("service", "15m", "cannot be service"),
        ("service (min)", "1:30", "h:mm or mm:ss"),
    ],
)
def test_a_column_whose_unit_is_in_doubt_is_refused(table, column, cell, cause):
    with pytest.raises(InputError, match=cause):
        table(BATTERIES.format(column, cell))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"power": "60W", "period": "4h"}, "times need a speed"),
        ({"objective": "makespan"}, "times need a speed"),
        ({"speed": 30}, "speed needs its unit"),
        ({"speed": "30km/h", "power": 60}, "power needs its unit"),
    ],
)
@pytest.mark.parametrize("text", [KM, METRES])
def test_beside_units_a_speed_and_a_power_need_theirs(table, saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        table(text, **FLEET, **options)
    with pytest.raises(InputError, match=cause):
        read(saved(text, **FLEET), **options)
    with pytest.raises(InputError, match=cause):
        table(text, **FLEET).with_timing(**options)


@pytest.mark.parametrize("bare", [{"speed": 30}, {"power": 60}, {"rate": 1}])
def test_a_replay_needs_units_too(table, bare):
    with pytest.raises(InputError, match=f"{min(bare)} needs its unit"):
        simulate(table(KM, **FLEET), period="1d", rounds=1, **PACE | bare)


def test_a_saved_instance_keeps_its_pace_and_its_metres(saved):
    later = read(saved(METRES, **FLEET, speed="1m/s")).with_timing(period="1d")
    assert (later.timing.speed, later.units.length) == (1, "m")


def test_our_defaults_are_converted(table):
    """Barn takes 1.25 × 39.6 Wh, and 80 km take 80 kJ."""
    for text, capacity in ((KM, "40Wh"), (METRES, "40Wh"), (KM, "144kJ")):
        result = solve(table(text, **FLEET | {"capacity": capacity}), "routes")
        assert result.efficiency == pytest.approx(49.5 / (49.5 + 80 / 3.6))


@pytest.mark.parametrize(
    ("key", "text", "number"),
    [
        ("speed", "30kmph", 30 / 3600),
        ("power", "1MW", 1e6 / 3600),
        ("period", "7h30min", 27_000),
        ("service", "0:15", 900),
    ],
)
def test_a_flag_is_read_as_it_is_written(table, key, text, number):
    assert getattr(table(KM, **FLEET, **PACE | {key: text}).timing, key) == pytest.approx(number)


def test_a_share_is_no_one_level_for_batteries_that_differ(table):
    text = "id,x,y,capacity (Wh),Battery (%)\ndepot,0,0,,\nsmall,1,0,10,10\nbig,500,0,200,5\n"
    with pytest.raises(InputError, match="--e-low 20% is from 2 to 40"):
        table(text, e_low="20%")


@pytest.mark.parametrize(
    ("column", "cells", "capacity", "scale", "left"),
    [
        ("battery", (0.9, 0.1), 100, "fraction", 90),
        ("battery_percentage", (0.85, 0.97), "40Wh", "fraction", 34),
        ("battery", (85, 97), 10_800, "%", 9180),
        ("battery", (30, 12), "40Wh", "plain", 30),
        ("soc", (40, 12), 50, "%", 20),
        ("remaining", (85, 97), "2000mAh", "%", 1700),
    ],
)
def test_a_battery_of_doubtful_scale_is_asked_about(table, column, cells, capacity, scale, left):
    text = "id,x,y,{}\ndepot,0,0,\na,3,4,{}\nb,6,8,{}\n".format(column, *cells)
    with pytest.raises(InputError, match=f"the scale of '{column}'.*remaining:{scale}"):
        table(text, capacity=capacity)
    settled = table(text, capacity=capacity, columns=f"id,x,y,remaining:{scale}")
    assert settled.sensors[0].remaining == pytest.approx(left)


def test_a_gauge_that_we_do_not_know_is_no_energy(table):
    with pytest.raises(InputError, match="'bars', which is no unit that we know"):
        table("id,x,y,battery (bars)\ndepot,0,0,\na,3,4,4\n", capacity=100)


def test_degrees_headed_x_and_y_are_asked_about(table):
    with pytest.raises(InputError, match="--columns id,lon,lat,capacity,remaining"):
        table(DEGREES)
    settled = table(DEGREES, columns="id,lon,lat,capacity,remaining", **SHORTEST)
    assert solve(settled, "routes").value == pytest.approx(4644.8, abs=0.1)
    assert table(DEGREES, columns="id,x,y,capacity,remaining").sensors[0].x == 10.7612


def web_map(*norths):
    points = [{"type": "Point", "coordinates": [1196684.53, north]} for north in norths]
    features = [{"type": "Feature", "geometry": point} for point in points]
    return json.dumps({"type": "FeatureCollection", "crs": "EPSG:3857", "features": features})


def test_a_web_map_is_measured_on_the_ground(table, tmp_path):
    """Its points are at longitude 10.75 and latitudes 60 and 60.09, where a degree is 111,413 m."""
    apart, battery = pytest.approx(0.09 * 111_413, abs=0.1), {"capacity": 50, "remaining": 10}
    both = table(web_map(8399737.89, 8419802.71), station_rows=1, **battery)
    assert math.dist(*both.points) == apart
    (file := tmp_path / "depot.geojson").write_text(web_map(8399737.89))
    for sensors in ("lat,lon\n60.09,10.75\n", web_map(8419802.71)):
        assert math.dist(*table(sensors, stations_file=file, **battery).points) == apart


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Barn,51.97,5.53,47\nPond,0,0,12\n", "'Pond' is at 0, 0"),
        ("Barn,51.97,5.53,47\nPond,5.53,51.97,12\nWeir,52,5.5,9\n", "'Pond'.*over 1,000 km"),
    ],
)
def test_a_stray_site_is_named(table, rows, cause):
    with pytest.raises(InputError, match=cause):
        table(f"name,latitude,longitude,battery (%)\nDepot,52,5.6,\n{rows}", capacity="40Wh")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"horizon": "1d", "keep_rates": False}, "no sensor has a rate"),
        ({"objective": "deaths"}, "needs --horizon"),
    ],
)
def test_no_sensor_lives_for_want_of_rates_or_a_horizon(table, options, cause):
    with pytest.raises(InputError, match=cause):
        table(KM, **FLEET, **PACE, **options)
