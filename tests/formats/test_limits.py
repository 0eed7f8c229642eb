"""Files past the limits are refused by the limit's name, before their bodies are taken apart."""

import io
import os
import struct
import sys
import tracemalloc
import zipfile
import zlib
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from ceem_mc import InputError, read
from ceem_mc.formats.bytes import limits
from ceem_mc.formats.foreign import matlab

OPTIONS = {"capacity": 50, "remaining": 5, "stations": [(1, 2)]}
POINTS = np.array([[3.5, 4], [6, 8], [9, 1]])
SENSOR_LIMIT = "beyond the limit of 1,000,000"


def zeros(*shape):
    return np.zeros(shape, np.uint8)


def saved(save, *arguments, **named):
    save(data := io.BytesIO(), *arguments, **named)
    return data.getvalue()


def npy(array):
    return saved(np.save, array)


def npz(**arrays):
    return saved(np.savez, **arrays)


def mat(**variables):
    return saved(savemat, variables, do_compression=True)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def peak_of_refusal(action, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture
def lower(monkeypatch):
    """Sets limits in every module that has imported them."""

    def set_limits(**values):
        for module in [m for name, m in sys.modules.items() if name.startswith("ceem_mc.formats")]:
            for name in values.keys() & vars(module).keys():
                monkeypatch.setattr(module, name, values[name])

    return set_limits


@pytest.mark.parametrize("save", [npz, mat])
def test_twelve_long_arrays_never_become_lists(table, save):
    content = save(**{f"a{n}": zeros(1_100_000, 2) for n in range(12)})
    cause = f"has 1,100,000 rows.*{SENSOR_LIMIT} sensors"
    # The arrays take 26 MB, and as lists they would take a gigabyte.
    assert peak_of_refusal(lambda: table(content, key="a0", **OPTIONS), cause) < 200e6


UNPACKED = "unpacks to more than the limit of 256 MiB"
ARRAYS = {
    "turned": (lambda: npy(zeros(2, 2**21)), f"2,097,152 rows.*{SENSOR_LIMIT}"),
    "in a stack": (lambda: npy(zeros(1, 2**21, 2)), f"2,097,152 rows.*{SENSOR_LIMIT}"),
    "columns": (lambda: npz(x=zeros(2**21), y=zeros(2**21)), f"2,097,152 rows.*{SENSOR_LIMIT}"),
    "records": (lambda: npy(np.zeros(2**21, "u1,u1")), f"2,097,152 rows.*{SENSOR_LIMIT}"),
    "wide": (lambda: npy(zeros(5, 20_000)), "20,000 cells, beyond the limit of 16,384"),
    "empty rows": (lambda: npy(zeros(10**6, 10**6, 0)), UNPACKED),
    "members": (lambda: npz(a=POINTS) + b"PK\x01\x02" * 100_000, UNPACKED),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_an_array_is_refused_by_its_shape(table, kind):
    make, cause = ARRAYS[kind]
    with pytest.raises(InputError, match=cause):
        table(make(), **OPTIONS)


def test_a_matlab_reader_is_stopped_when_it_swells(table, lower):
    """A cell array of 2**26 entries takes 512 MiB before the first is read."""
    flags, shape = struct.pack("<II", 1, 0), struct.pack("<II", 1, 2**26)
    cells = zlib.compress(element(14, element(6, flags) + element(5, shape) + element(1, b"S")))
    lower(MOST_BYTES=2**25)
    with pytest.raises(InputError, match="unpacks to more than the limit of 32 MiB"):
        table(mat() + struct.pack("<II", 15, len(cells)) + cells)


def test_an_unused_array_past_the_limits_does_no_harm(table, caplog):
    content = npz(nodes=POINTS, log=zeros(2**21, 2))
    assert table(content, **OPTIONS).points == [(3.5, 4), (6, 8), (9, 1), (1, 2)]
    assert "ignored the keys 'log'" in caplog.text


@pytest.mark.parametrize("cell", [b"1.5,", b"1.5 ", b",", b"abcd", "1;".encode("utf-16-le")])
def test_one_long_line_is_refused_in_the_memory_of_its_bytes(tmp_path, cell):
    size = (file := tmp_path / "net.csv").write_bytes(cell * (20 * 2**20 // len(cell)))
    assert peak_of_refusal(lambda: read(file), "a line beyond the limit of 16 MiB") < 1.5 * size


@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n"])
def test_any_line_ending_ends_a_line_and_json_needs_none(table, lower, ending):
    lower(LONGEST_LINE=20)
    for text in (f"325.5,4{ending}" * 9, str([[325.5, 4]] * 9)):
        assert len(table(text, **OPTIONS).sensors) == 9


def test_a_stack_may_have_more_networks_than_a_table_has_rows(table):
    stack = zeros(2**20, 2, 2)
    stack[-1] = [[3, 4], [6, 8]]
    assert table(npy(stack), row=2**20, **OPTIONS).points == [(3, 4), (6, 8), (1, 2)]


def test_a_long_array_keeps_every_row(table):
    points = np.arange(10_000.0).reshape(-1, 2)
    instance = table(npz(nodes=points, energy=points[:, 0] % 7), capacity=50, stations=[(1, 2)])
    assert [[s.x, s.y, s.remaining] for s in instance.sensors] == [[x, y, x % 7] for x, y in points]


def test_damaged_text_in_an_array_is_an_input_error(table):
    with pytest.raises(InputError, match="array"):
        table(npy(np.full((6, 2), 2**31, np.uint32).view("U1")), **OPTIONS)


def tsplib(nodes, weights, rest=""):
    return f"TYPE : TSP\nDIMENSION : {nodes}\nEDGE_WEIGHT_TYPE : {weights}\n{rest}"


SOLOMON = "C1\nVEHICLE\nNUMBER CAPACITY\n2 10\nCUSTOMER\n"
MATRIX_LIMIT = "at most 2,000 sites, and this one has 9,000"
HEADERS = [
    *(
        (tsplib(9000, "EXPLICIT", rest).replace("TSP", kind), MATRIX_LIMIT)
        for kind, layout in (("CVRP", "FULL_MATRIX"), ("ATSP", "FULL_MATRIX"), ("TSP", "UPPER_ROW"))
        for rest in [f"EDGE_WEIGHT_FORMAT : {layout}\nNODE_COORD_SECTION\n1 0 0\n"]
    ),
    (tsplib(9000, "GEO"), MATRIX_LIMIT),
    (tsplib(1_000_002, "EUC_2D"), f"1,000,001, {SENSOR_LIMIT}"),
    (tsplib(1_000_003, "EUC_2D", "DEPOT_SECTION\n1\n2\n-1\n"), f"1,000,001, {SENSOR_LIMIT}"),
    ("2 1 1000001 1\n0 10\n1 3 4 0 5\n", f"1,000,001, {SENSOR_LIMIT}"),
    ("2 5001 1 2\n0 10\n1 3 4 0 5\n", "vehicles is 10,002, beyond the limit of 10,000"),
    # These are within the limits, so the missing body is their fault.
    (tsplib(2000, "GEO"), "truncated"),
    (tsplib(1_000_001, "EUC_2D"), "truncated"),
    (tsplib(1_000_002, "EUC_2D", "DEPOT_SECTION\n1\n2\n-1\n"), "truncated"),
    ("2 1 1000000 1\n0 10\n1 3 4 0 5\n", "truncated"),
]


@pytest.mark.parametrize(("header", "cause"), HEADERS, ids=range(len(HEADERS)))
def test_a_routing_file_is_refused_by_its_header(table, header, cause):
    with pytest.raises(InputError, match=cause):
        table(header)


def test_a_wrong_header_hides_no_large_matrix(table, lower):
    lower(MOST_BYTES=400)
    with pytest.raises(InputError, match="more values than the limit of 50"):
        table(tsplib(3, "EXPLICIT", "EDGE_WEIGHT_SECTION\n" + "1 " * 100))


def workbook(rows="", texts=""):
    """Its sheet and its shared texts are given as XML."""
    source = zipfile.ZipFile(io.BytesIO(saved(openpyxl.Workbook().save)))
    parts = {name: source.read(name).decode() for name in source.namelist()}
    space = f'xmlns="{openpyxl.xml.constants.SHEET_MAIN_NS}"'
    kind = openpyxl.xml.constants.SHARED_STRINGS
    sheet = f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>"
    parts["xl/worksheets/sheet1.xml"], parts["texts.xml"] = sheet, f"<sst {space}>{texts}</sst>"
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        "<Override", f'<Override PartName="/texts.xml" ContentType="{kind}"/><Override', 1
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return data.getvalue()


CELL = "<c><v>1</v></c>"
ROW = f"<row>{CELL * 2}</row>"
TABLES = {
    "text": ("1,2\n" * 20, "20 rows.*limit of 4 sensors"),
    "text, by one": ("x,y\n" + "1,2\n" * 5, "sensors is 5, beyond the limit of 4"),
    "blank lines": ("1,2" + "\n" * 50, "50 lines.*limit of 4 sensors"),
    "blank cells": ("," * 20_000, "20,001 cells, beyond the limit of 16,384"),
    "JSON": (str([[1, 2]] * 30), "30 rows.*limit of 4 sensors"),
    "Solomon": (SOLOMON + "1 2 3 4 5 6 7\n" * 6, "sensors is 5, beyond the limit of 4"),
    # The open tags show that these are refused before they are parsed.
    "sheet": (workbook(ROW * 20 + "<a>"), "has 20 rows.*limit of 4 sensors"),
    "wide sheet": (workbook(f"<row>{CELL * 20_000}</row>"), "limit of 16,384"),
    "texts": (workbook(ROW, "<si/>" * 100_000 + "<a>"), "more values than the limit of 131,072"),
}


@pytest.fixture
def four_sensors(lower):
    lower(MAX_SENSORS=4, MOST_ROWS=10, MOST_BYTES=2**20)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.usefixtures("four_sensors")
def test_a_table_is_refused_by_its_size(table, kind):
    content, cause = TABLES[kind]
    with pytest.raises(InputError, match=cause):
        table(content, **OPTIONS)


@pytest.mark.usefixtures("four_sensors")
def test_a_frame_is_refused_by_its_size():
    with pytest.raises(InputError, match=r"rows.*limit of 4 sensors"):
        read(pd.DataFrame(zeros(30, 2)), **OPTIONS)


FIVE = np.arange(10).reshape(5, 2)
FIRST = {"station_rows": 1}
FULL = {
    "station row": (npy(FIVE), FIRST),
    "flag column": (npy(np.c_[FIVE, [1, 0, 0, 0, 0]]), {"columns": "x,y,is_station"}),
    "types beside": (npz(nodes=FIVE, types=["depot", *["sensor"] * 4]), {}),
    "blank rows": ("1,2\n\n" * 5, FIRST),
    "lines in a cell": ('x,y,note\n1,2,"a\nb\nc"\n' + "1,2\n" * 4, FIRST),
    "styled rows": (workbook(ROW * 5 + '<row><c s="0"/></row>' * 5), FIRST),
}


@pytest.mark.parametrize("kind", FULL)
@pytest.mark.usefixtures("four_sensors")
def test_stations_and_blanks_do_not_count_as_sensors(table, kind):
    content, options = FULL[kind]
    assert len(table(content, capacity=50, remaining=5, **options).sensors) == 4


def test_a_large_file_is_refused_unread(tmp_path):
    (file := tmp_path / "net.csv").touch()
    os.truncate(file, 2 * limits.MOST_BYTES)
    assert peak_of_refusal(lambda: read(file), "is larger than the limit of 256 MiB") < 2**24


@pytest.mark.parametrize(
    ("content", "reader", "error"),
    [
        (npz(nodes=POINTS), "numpy.lib.format.read_array", MemoryError()),
        (workbook(ROW), "openpyxl.load_workbook", ElementTree.ParseError("out of memory: line 1")),
    ],
    ids=["npz", "xlsx"],
)
def test_a_lack_of_memory_is_not_called_damage(table, monkeypatch, content, reader, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(reader, fail)
    with pytest.raises(MemoryError):
        table(content)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signals")
def test_a_matlab_reader_that_is_killed_has_run_out_of_memory(table, monkeypatch):
    monkeypatch.setattr(matlab, "_memory_of", lambda pid: os.kill(pid, 9) or 0)
    with pytest.raises(MemoryError):
        table(mat(nodes=POINTS))
