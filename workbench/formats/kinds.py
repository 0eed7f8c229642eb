"""Tell a file's format from its content, and hand it to that format's reader."""

import re
from pathlib import Path
from typing import Any

from ceem_mc.formats.bytes.json_text import check_depth, is_json, parse_json
from ceem_mc.formats.bytes.limits import ZIP_MARK, read_bytes
from ceem_mc.formats.bytes.text import decode
from ceem_mc.formats.cells.delimited import text_grid
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.foreign.chao import chao_survey, is_chao
from ceem_mc.formats.foreign.cordeau import cordeau_survey, is_cordeau
from ceem_mc.formats.foreign.geojson import geojson_tables, is_geojson
from ceem_mc.formats.foreign.matlab import is_matlab, is_octave_workspace, matlab_tree
from ceem_mc.formats.foreign.network_rows import first_network, network_tables
from ceem_mc.formats.foreign.npy import is_numpy, numpy_tree
from ceem_mc.formats.foreign.ns2 import is_ns2, ns2_grid
from ceem_mc.formats.foreign.scenario import is_scenario, scenario_tables
from ceem_mc.formats.foreign.solomon import is_solomon, solomon_survey
from ceem_mc.formats.foreign.tsplib import is_tsplib, tsplib_survey
from ceem_mc.formats.foreign.workbook import workbook_grid
from ceem_mc.formats.instance.matrices import complete_document
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.own import documents
from ceem_mc.formats.own.documents import Draft
from ceem_mc.formats.own.plain import instance_text
from ceem_mc.formats.remarks import Tell
from ceem_mc.formats.roles.sites import Tables
from ceem_mc.formats.roles.survey import Survey
from ceem_mc.formats.roles.trees import tree_tables
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike
from ceem_mc.problem.instance import INSTANCE_FORMAT, Instance

_TABLE_OPTIONS = (
    "columns",
    "station_rows",
    "sensor_types",
    "station_types",
    "skip_rows",
    "row",
    "key",
)


def network_in(path: PathLike, options: ReadOptions, tell: Tell) -> Tables | Survey | Draft:
    """A routing file fixes what its cells mean, so it gives a survey. Ours gives a draft."""
    data, suffix = read_bytes(path), Path(path).suffix.lower()
    if options.sheet is not None and not data.startswith(ZIP_MARK):
        tell("is no workbook, so --sheet does not apply")
    if is_numpy(data):
        return tree_tables(numpy_tree(data, tell), "a NumPy file", options, tell)
    if is_matlab(data, suffix):
        return tree_tables(matlab_tree(data, tell), "a MATLAB file", options, tell)
    content = sheet_or_text(data, options, tell)
    if isinstance(content, Grid):
        return grid_tables(content, options, tell)
    if holds_json(path, content):
        return _from_json(parse_json(content), options, tell)
    if survey := _routing_survey(content, suffix, options, tell):
        _refuse("a routing file", options, *_TABLE_OPTIONS)
        return survey
    if suffix in (".yaml", ".yml") or is_scenario(content):
        return scenario_tables(content, options, tell)
    if is_ns2(content):
        return grid_tables(ns2_grid(content, tell), options, tell)
    if is_octave_workspace(content):
        raise InputError("holds several variables as Octave's text; save it again with -v7")
    if re.match(r"\s*<[?!\w]", content) and re.search("</|/>", content):
        raise InputError("is XML or HTML, which is not read; export it as CSV or GeoJSON")
    return grid_tables(text_grid(content), options, tell)


def is_own_instance(path: PathLike, instance: Instance) -> bool:
    """Whether it is our JSON of any instance, or this one as plain numbers."""
    data = read_bytes(path)
    if Path(path).suffix.lower() == ".txt":
        return data.split() == instance_text(instance).encode().split()
    return f'"{INSTANCE_FORMAT}"'.encode() in data[:200]


def sheet_or_text(data: bytes, options: ReadOptions, tell: Tell) -> Grid | str:
    if data.startswith(ZIP_MARK):
        return workbook_grid(data, options.sheet, tell)
    return decode(data, options.encoding, tell)


def holds_json(path: PathLike, text: str) -> bool:
    return Path(path).suffix.lower() in (".json", ".geojson") or is_json(text)


def grid_tables(grid: Grid, options: ReadOptions, tell: Tell) -> Tables:
    if (first := first_network(grid)) is not None:
        return network_tables(grid, first, options, tell)
    _refuse("one table", options, "row", "key")
    return Tables(grid)


def _refuse(kind: str, options: ReadOptions, *names: str) -> None:
    if flags := options.given(*names):
        raise InputError(f"is {kind}, so {' and '.join(flags)} cannot apply")


def _from_json(value: Any, options: ReadOptions, tell: Tell) -> Tables | Draft:
    if documents.is_ours(value):
        _refuse("an instance and no table", options, *_TABLE_OPTIONS)
        if value.get("distances") is not None:
            complete_document(value, options.symmetric, tell)
        return documents.draft_from(value)
    check_depth(value)
    if is_geojson(value):
        _refuse("GeoJSON", options, "row", "key")
        return geojson_tables(value, tell)
    return tree_tables(value, "JSON", options, tell)


def _routing_survey(text: str, suffix: str, options: ReadOptions, tell: Tell) -> Survey | None:
    if suffix in (".tsp", ".atsp", ".vrp") or is_tsplib(text):
        return tsplib_survey(text, options, tell)
    if options.columns is None and is_cordeau(text):
        return cordeau_survey(text, options, tell)
    if options.columns is None and is_chao(text):
        return chao_survey(text, options, tell)
    if options.columns is None and is_solomon(text):
        return solomon_survey(text, options, tell)
    return None
