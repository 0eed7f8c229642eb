"""How the cost of reading each format grows with its size."""

import json
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ceem_mc.benchmarks.performance import Rows
from ceem_mc.benchmarks.performance.processes import THIS
from ceem_mc.ground.spreadsheet import csv_text
from ceem_mc.problem import generate
from ceem_mc.writing.files import write

SIZES, SITES = (10_000, 100_000), (200, 2_000)
# A small file goes first, so that no library's import is counted.
_READ_PROCESS = """
import sys, time
from ceem_mc.formats import read
from ceem_mc.ground.systems import peak_megabytes
options = {} if "instance" in sys.argv[1] else {"chargers": 1, "capacity": 50, "remaining": 5}

def read_one(path):
    if "roads" in path:
        return read(path.rpartition("roads")[0] + "sites.csv", distances=path, **options)
    return read(path, **options)

read_one(sys.argv[1])
before, began = peak_megabytes(), time.perf_counter()
read_one(sys.argv[2])
print(time.perf_counter() - began, peak_megabytes() - before)
"""


def _texts(points: list[tuple[float, float]]) -> Iterator[tuple[str, str]]:
    yield "table.csv", csv_text(["id", "x", "y"], ((f"s{n}", *at) for n, at in enumerate(points)))
    yield "pairs.csv", csv_text(["position"], ([str(at)] for at in points))
    yield "row.csv", csv_text(["case", "node_pos"], [[1, str(points)]])
    yield "records.json", json.dumps([{"x": x, "y": y} for x, y in points])
    shapes = ({"type": "Point", "coordinates": [x / 1e5, y / 1e5]} for x, y in points)
    features = [{"type": "Feature", "geometry": shape, "properties": {}} for shape in shapes]
    yield "points.geojson", json.dumps({"type": "FeatureCollection", "features": features})
    yield "scenario.yaml", "nodes:\n" + "".join(f"- [{x}, {y}]\n" for x, y in points)
    lines = (f"$n({n}) set X_ {x}\n$n({n}) set Y_ {y}\n" for n, (x, y) in enumerate(points))
    yield "ns-2.tcl", "".join(lines)


def _write_files(count: int, folder: Path) -> None:
    import numpy as np
    import openpyxl
    from scipy.io import savemat

    folder.mkdir()
    write(instance := generate(count, 1), folder / "instance.json")
    points = instance.points[:count]
    for name, text in _texts(points):
        (folder / name).write_text(text)
    np.save(folder / "array.npy", points)
    savemat(folder / "array.mat", {"nodes": points}, do_compression=True)
    book = openpyxl.Workbook()
    for row in (("x", "y"), *points):
        book.active.append(row)
    book.save(folder / "sheet.xlsx")


def _read_cost(first: Path, file: Path) -> list[float]:
    """Seconds and megabytes: the quicker of two runs."""
    outputs = (THIS.timed("-c", _READ_PROCESS, first, file).output for _ in range(2))
    return min([float(value) for value in output.split()] for output in outputs)


def reading() -> Rows:
    """Time and added peak memory of `read`, in a fresh process."""
    with tempfile.TemporaryDirectory() as scratch:
        for count in (10, *SIZES):
            _write_files(count, Path(scratch, str(count)))
        for first in sorted(Path(scratch, "10").iterdir()):
            small, large = (_read_cost(first, Path(scratch, str(n), first.name)) for n in SIZES)
            yield {
                "format": first.name,
                "seconds at 100,000": large[0],
                "time ratio": large[0] / small[0],
                "megabytes at 100,000": large[1],
                "memory ratio": large[1] / max(small[1], 0.001),
            }


def _write_roads(count: int, folder: Path) -> None:
    import numpy as np

    folder.mkdir()
    names, points = ["depot", *(f"s{n}" for n in range(1, count))], generate(count - 1, 1).points
    sites = ([name, *point] for name, point in zip(names, points, strict=True))
    (folder / "sites.csv").write_text(csv_text(["id", "x", "y"], sites))
    table = [[round(1.3 * math.dist(one, other), 1) for other in points] for one in points]
    rows = list(zip(names, table, strict=True))
    ways = ((a, b, length) for a, row in rows for b, length in zip(names, row, strict=True))
    (folder / "roads-square.csv").write_text(csv_text(["", *names], ([a, *row] for a, row in rows)))
    (folder / "roads-list.csv").write_text(csv_text(["from", "to", "distance"], ways))
    (folder / "roads-osrm.json").write_text(json.dumps({"code": "Ok", "distances": table}))
    np.save(folder / "roads.npy", table)


def roads() -> Rows:
    """The cost of each cell of a table of distances, with the shortest paths through it."""
    with tempfile.TemporaryDirectory() as scratch:
        for count in (10, *SITES):
            _write_roads(count, Path(scratch, str(count)))
        for first in sorted(Path(scratch, "10").glob("roads*")):
            small, large = (_read_cost(first, Path(scratch, str(n), first.name)) for n in SITES)
            growth = (SITES[1] / SITES[0]) ** 2
            yield {
                "format": first.name,
                "seconds at 2,000": large[0],
                "time ratio for each cell": large[0] / small[0] / growth,
                "megabytes at 2,000": large[1],
                "memory ratio for each cell": large[1] / max(small[1], 0.001) / growth,
            }
