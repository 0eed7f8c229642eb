"""Known networks in random layouts. Each must be read right or refused.

`python tests/layouts.py 0 20000` tries more of them than the tests do, and counts the refusals.
"""

import logging
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from ceem_mc import InputError, read

CAPACITY = 200
NAMES = {
    "id": ["id", "ID", "Node ID", "Sensor No", "name", "node_id", "Mote", "Sensor Tag", "Site"],
    "xy": ["{}", "{}", "{} Coordinate", "pos_{}", "Node {}", "{} Position", "Location {}"],
    "energy": ["remaining", "Residual Energy", "energy", "Battery Level", "Remaining Energy"],
    "type": ["type", "Node Type", "role", "sensor_type"],
    "other": ["zone", "Signal Strength", "Sample Period", "temp", "Remaining Time", "Install Year"],
}


def drawn(seed):
    """The text, the options that a user would give, the sensors and the station."""
    rng = random.Random(seed)
    digits = rng.choice([0, 0, 1, 3])

    def number(most):
        return round(rng.uniform(0, most), digits) if digits else rng.randint(0, most)

    sensors = [(number(100), number(100), number(100)) for _ in range(rng.randint(2, 9))]
    station = number(100), number(100)
    separator = rng.choice([",", ";", "\t", "|", " ", " ", "  ", "aligned"])
    layout = with_header if rng.random() < 0.85 else without_header
    rows, options, scale = layout(rng, sensors, station, separator in (" ", "  ", "aligned"))
    if separator == "aligned":
        width = max(len(str(c)) for row in rows for c in row) + rng.randint(1, 3)
        justify = rng.choice([str.ljust, str.rjust])
        lines = ["".join(justify(str(cell), width) for cell in row) for row in rows]
    else:
        lines = [separator.join(map(str, row)) for row in rows]
    lines = rng.choice([[], [], ["Field survey, plot 3"], ["# exported"]]) + lines
    lines += rng.choice([[], [], [], ["", "Source: our survey"], ["Total"]])
    expected = [(x, y, options.get("remaining", scale * energy)) for x, y, energy in sensors]
    return "\n".join(lines) + "\n", {"capacity": CAPACITY, **options}, expected, station


def with_header(rng, sensors, station, is_spaced):
    """Volts have a negative scale, so that any reading of them as energy is wrong."""
    unit, scale = rng.choice([("", 1)] * 4 + [(" (J)", 1), (" (%)", CAPACITY / 100), (" [V]", -1)])
    axis = rng.choice(NAMES["xy"])
    x_unit, y_unit = rng.choice([("", "")] * 6 + [(" (m)", " (m)")] * 3 + [(" (m)", " (km)")])
    columns = {"x": axis.format("X") + x_unit, "y": axis.format("Y") + y_unit}
    columns["energy"] = rng.choice(NAMES["energy"]) + unit
    for role, chance in (("id", 0.7), ("type", 0.3), ("other", 0.4)):
        if rng.random() < chance:
            columns[role] = rng.choice(NAMES[role])
    order = [role for role in ("id", "type", "x", "y", "energy", "other") if role in columns]
    if rng.random() < 0.3:
        rng.shuffle(order)
    prefix, first, gap = rng.choice(["", "", "s"]), rng.choice([0, 1, 1, 101]), "-" * is_spaced
    kinds = rng.choice([["sensor"], ["soil", "air"]])
    records = [
        {"id": f"{prefix}{n}", "type": rng.choice(kinds), "x": x, "y": y, "energy": e}
        for n, (x, y, e) in enumerate(sensors, first)
    ]
    options = {}
    if "type" in columns or columns.get("id") in NAMES["id"][:7]:
        word = rng.choice(["depot", "base", "BS", "Sink"])
        by_type = "type" in columns and (
            columns.get("id") not in NAMES["id"][:7] or rng.random() < 0.7
        )
        home = {"id": "99" if by_type else word, "type": word if by_type else gap}
        home |= {"x": station[0], "y": station[1], "energy": rng.choice([gap, 0, ""])}
        records.insert(rng.randint(0, len(records)), home)
        if by_type and word == "depot" and rng.random() < 0.3:
            sink = {"id": "98", "type": "sink", "x": 50, "y": 50, "energy": 0}
            records.insert(rng.randint(0, len(records)), sink)
    else:
        options["stations"] = [station]
    for record in records:
        record["other"] = rng.randint(0, 60)
        record["y"] /= 1000 if y_unit == " (km)" else 1
    rows = [[columns[role] for role in order], *([r[role] for role in order] for r in records)]
    if rng.random() < 0.25:
        # Row names as R writes them, or an index as pandas does.
        start, corner = rng.choice([(1, []), (0, [""])])
        rows = [[*corner, *rows[0]], *([n, *row] for n, row in enumerate(rows[1:], start))]
    return [[len(records)]] * (rng.random() < 0.1) + rows, options, scale


def without_header(rng, sensors, station, is_spaced):
    has_ids = rng.random() < 0.5
    rows = [[*[n] * has_ids, x, y] for n, (x, y, _) in enumerate(sensors, 1)]
    count, width = len(rows), len(rows[0])
    opening = rng.choice([[], [], [[count]], [[count, width]], [[count, 1]], [list(range(width))]])
    return opening + rows, {"remaining": 20, "stations": [station]}, 1


def outcome(seed, folder):
    text, options, sensors, station = drawn(seed)
    (file := Path(folder, "net.txt")).write_text(text)
    try:
        instance = read(file, **options)
    except InputError as error:
        # Volts are no energy, a first line of counts looks just like a site, and a battery's
        # level of up to 100 may be a percentage.
        is_due = "[V]" in text or "of counts" in str(error) or "of 'Battery Level'" in str(error)
        return "rightly refused" if is_due else "refused"
    found = [(s.x, round(s.y, 6), round(s.remaining, 6)) for s in instance.sensors]
    expected = [(x, y, round(energy, 6)) for x, y, energy in sensors]
    is_right = found == expected and [(c.x, round(c.y, 6)) for c in instance.chargers] == [station]
    return "right" if is_right else "misread"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = {seed: outcome(seed, scratch) for seed in range(*map(int, sys.argv[1:]))}
    print(dict(Counter(outcomes.values())))
    print("misread:", [seed for seed, each in outcomes.items() if each == "misread"])
