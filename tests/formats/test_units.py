"""Units in headers, rows and options. The sizes here are written out, and are not Pint's."""

import json
import random
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

from ceem_mc import InputError, Units, generate, read, solve, write
from ceem_mc.ground.quantities import RATES, SPELLINGS

VOLTS, DAY = 3.6, 86_400
LENGTHS = {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
LENGTHS |= {"nmi": 1852}
ENERGIES = {"J": 1, "kJ": 1e3, "mJ": 1e-3, "μJ": 1e-6, "MJ": 1e6, "Wh": 3600, "mWh": 3.6}
ENERGIES |= {"kWh": 3.6e6, "mAh": 3.6 * VOLTS, "Ah": 3600 * VOLTS, "μAh": 3.6e-3 * VOLTS}
ENERGIES |= {"MWh": 3.6e9, "GJ": 1e9, "kcal": 4184}
TIMES = {"s": 1, "min": 60, "h": 3600, "d": DAY, "week": 7 * DAY}
TIMES |= {"ms": 1e-3, "month": 365.25 * DAY / 12, "year": 365.25 * DAY}
POWERS = {"W": 1, "watts": 1, "mW": 1e-3, "μW": 1e-6, "uW": 1e-6, "kW": 1e3, "MW": 1e6}
POWERS |= {"mA": 1e-3 * VOLTS, "mA/h": 1e-3 * VOLTS, "μA": 1e-6 * VOLTS, "uA": 1e-6 * VOLTS}
SPEEDS = {"mph": 0.44704, "kph": 1 / 3.6, "kmh": 1 / 3.6, "kmph": 1 / 3.6, "mps": 1}
SPEEDS |= {"kn": 1852 / 3600, "kt": 1852 / 3600}
BARE = {"capacity": 5, "remaining": 0, "stations": [(0, 0)]}
FIELD = "Sensor ID,Latitude,Longitude,Battery (%),{}\nYard,52.1,5.1,,\nA,52.11,5.12,55,{}\n"


def test_the_sizes_below_cover_every_unit():
    kinds = ("length", "energy", "charge", "time")
    known = {words.split()[0] for kind in kinds for words in SPELLINGS[kind]} | set(RATES)
    assert known == {*LENGTHS, *ENERGIES, *TIMES, *POWERS, *SPEEDS}


def written(rng, sites, folder):
    """The network with every column and option in a unit of its own. Without rng, in m, J and s."""

    def unit(sizes, per=None, named=None):
        if rng is None:
            return "/".join(next(iter(each)) for each in (sizes, per) if each), 1
        if named and rng.random() < 0.4:
            return rng.choice(sorted(named.items()))
        name, size = rng.choice(sorted(sizes.items()))
        under, share = rng.choice(sorted(per.items())) if per else ("", 1)
        return name + f"/{under}" * bool(per), size / share

    def amount(value, *kind):
        name, size = unit(*kind)
        return f"{value / size!r}{name}"

    power = (ENERGIES, TIMES, POWERS)
    kinds = {
        "x": [LENGTHS],
        "y": [LENGTHS],
        "capacity": [ENERGIES],
        "remaining": [ENERGIES],
        "rate": power,
    }
    names, sizes = zip(*(unit(*kind) for kind in kinds.values()), strict=True)
    rows = [["id", *(f"{key} ({name})" for key, name in zip(kinds, names, strict=True))]]
    if rng and rng.random() < 0.3:
        rows = [["id", *kinds], ["", *names]]
    rows += [["depot", "0", "0", "", "", ""]]
    rows += [[f"n{n}", *map(repr, (np.array(s) / sizes).tolist())] for n, s in enumerate(sites)]
    (file := folder / "net.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    return read(
        file,
        voltage=VOLTS,
        e_max=amount(400_000, ENERGIES),
        e_low=amount(0, ENERGIES),
        beta=amount(5, ENERGIES, LENGTHS),
        speed=amount(1.5, LENGTHS, TIMES, SPEEDS),
        power=amount(20, *power),
        service=amount(120, TIMES),
        period=amount(7200, TIMES),
        horizon=amount(DAY, TIMES),
        theta=0,
        objective="deaths",
    )


@pytest.mark.parametrize("seed", range(6))
def test_one_network_in_any_units_has_one_plan_and_the_same_deaths(seed, tmp_path):
    rng = random.Random(seed)
    spans = ((-1500, 1500), (-1500, 1500), (36_000, 40_000), (500, 9000), (0.2, 0.4))
    sites = [[rng.uniform(*span) for span in spans] for _ in range(6)]
    plain = solve(written(None, sites, tmp_path), "routes")
    assert plain.status == "optimal"
    assert 0 < len(plain.dead) < 6
    for _ in range(12):
        instance = written(rng, sites, tmp_path)
        result, joules = solve(instance, "routes"), ENERGIES[instance.units.energy]
        assert (result.status, result.dead) == ("optimal", plain.dead)
        # A route that may be driven either way is one plan.
        assert plain.routes[0].path in (result.routes[0].path, result.routes[0].path[::-1])
        assert result.moving_energy * joules == pytest.approx(plain.moving_energy)
        assert result.charging_energy * joules == pytest.approx(plain.charging_energy, rel=1e-5)


@pytest.mark.parametrize(
    ("column", "cell", "options"),
    [
        ("consumption (Wh/day)", 0.69, {}),
        ("Daily drain (%)", 6.9, {}),
        ("Daily drain (%)", 6.9, {"columns": "id,lat,lon,remaining,rate"}),
        ("drain (% per day)", "6.9%", {}),
        ("drain_mW", 28.75, {"capacity": "10Wh"}),
        ("rate (mA)", 7.1875, {"capacity": "10Wh", "voltage": "4V"}),
        ("rate (mW)", 28.75, {"capacity": "2500mAh", "voltage": 4}),
    ],
)
def test_a_drain_counts_in_its_own_time(table, column, cell, options):
    given = {"capacity": 10, "station_rows": 1} | options
    (sensor,) = table(FIELD.format(column, cell), **given).sensors
    assert sensor.remaining / sensor.rate / DAY == pytest.approx(5.5 / 0.69)


@pytest.mark.parametrize("unit", ["mJ/s", "mW", "mJ per second"])
def test_a_rate_is_converted_to_bare_batteries(table, caplog, unit):
    text = f"id,x,y,capacity,remaining,rate ({unit})\ndepot,0,0,,,\na,3,4,100,92.5,100\n"
    with pytest.raises(InputError, match="no unit of energy; give --units"):
        table(text)
    (sensor,) = table(text, units="J").sensors
    assert sensor.remaining / sensor.rate == pytest.approx(925)
    assert "converted" in caplog.text


@pytest.mark.parametrize(
    ("column", "options", "cause"),
    [
        ("rate (mA)", {"capacity": "10Wh"}, "give --voltage"),
        ("Daily drain (%)", {}, "percentages need; give --capacity"),
        ("drain (%)", {"capacity": 10}, "names no time"),
        ("rate", {"capacity": "10km"}, "km measures length"),
        ("rate", {"capacity": 10, "period": "8 shifts"}, "'shifts' is no unit"),
        ("rate", {"capacity": 10, "speed": "30km"}, "as in 30km/h"),
        ("rate", {"capacity": 10, "units": "km,Wh"}, "projected to metres"),
    ],
)
def test_what_cannot_be_converted_is_asked_for(table, column, options, cause):
    with pytest.raises(InputError, match=cause):
        table(FIELD.format(column, 1), station_rows=1, **options)


def test_a_unit_is_never_assumed(table):
    plain = "id,x,y,capacity,remaining\ndepot,0,0\na,3,4,10,5\n"
    with pytest.raises(InputError, match=r"nothing names the unit of length.*--units"):
        table(plain, speed="36km/h")
    assert table(plain, speed="36km/h", units="km").timing.speed == pytest.approx(0.01)
    assert table(plain.replace("x,y", "x (UTM),y")).sensors[0].x == 3
    with pytest.raises(InputError, match="'px', which is no unit that we know"):
        table(plain.replace("x,y", "x (px),y (km)"))


def test_units_are_saved_and_bare_numbers_stay_bare(tmp_path):
    made = generate(3, 1, side="2km", capacity="10Wh", speed="30km/h", power="50W", period="8h")
    assert made.units == Units("km", "Wh", "h")
    assert (made.timing.speed, made.timing.power) == pytest.approx((1 / 120, 50 / 3600))
    write(made, file := tmp_path / "made.json")
    assert read(file) == made
    later = read(file, period=60, service="2min").timing
    assert (later.period, later.service) == (60, 120)
    assert "units" not in generate(3, 1, speed=2, period=900).to_dict()


def test_a_file_without_units_never_loads_pint(tmp_path):
    (tmp_path / "net.csv").write_text("id,x (m),y (m),capacity,remaining\ndepot,0,0\na,3,4,10,5")
    code = "import sys, ceem_mc; ceem_mc.read('net.csv', speed='2m/s')\n"
    code += "sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


def test_a_depth_is_a_height_below(table):
    text = "node_id,x_m,y_m,depth_m\n7,40,30,120\n"
    instance = table(text, theta=0, **BARE)
    assert instance.sensors[0].z == -120
    assert solve(instance).moving_energy == pytest.approx(260)


def test_a_short_first_row_is_no_sensor_unasked(table):
    text = "45\t2\n1.5\t2.5\t0\n4\t3\t10\n6\t1\t15\n3\t7\t5\n"
    given = dict(columns="x,y,-", **BARE)
    with pytest.raises(InputError, match="row 1, '45 2', is shorter than the rest"):
        table(text, **given)
    assert len(table(text, skip_rows=1, **given).sensors) == 4


def test_the_padding_of_matlabs_ids_is_no_part_of_them(tmp_path):
    sites = {"id": np.array(["n9 ", "n10"]), "x": [1.0, 2.0], "y": [3.0, 4.0]}
    savemat(file := tmp_path / "net.mat", sites)
    assert [s.id for s in read(file, **BARE).sensors] == ["n9", "n10"]


def test_grads_are_not_read_as_degrees(table):
    """A grad of latitude is 100 km, and a degree is 111."""
    points = [{"type": "Point", "coordinates": [0.1, north]} for north in (54.0, 54.1)]
    document = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4807"}},
        "features": [{"type": "Feature", "geometry": each, "properties": {}} for each in points],
    }
    south, north = table(
        json.dumps(document), "net.geojson", **BARE | {"stations": [(0.1, 54)]}
    ).sensors
    assert north.y - south.y == pytest.approx(10_000, rel=0.003)
