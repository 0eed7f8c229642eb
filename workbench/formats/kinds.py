"""Tell a file's format from its content, and hand it to that format's reader."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ceem_mc.formats.bytes.json_text import check_depth, is_json, parse_json
from ceem_mc.formats.bytes.limits import ZIP_MARK, check_lines, check_words, read_bytes
from ceem_mc.formats.bytes.text import decode
from ceem_mc.formats.cells.delimited import text_grid
from ceem_mc.formats.cells.grid import Grid
from ceem_mc.formats.foreign.geojson import geojson_tables, is_geojson
from ceem_mc.formats.foreign.matlab import is_matlab, matlab_tree
from ceem_mc.formats.foreign.network_rows import first_network, network_tables
from ceem_mc.formats.foreign.npy import is_numpy, numpy_tree
from ceem_mc.formats.foreign.ns2 import is_ns2, ns2_grid
from ceem_mc.formats.foreign.route_sets import route_set_reader
from ceem_mc.formats.foreign.scenario import is_scenario, scenario_tree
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
from ceem_mc.formats.roles.table import lists_sites
from ceem_mc.formats.roles.trees import tree_tables
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import PathLike
from ceem_mc.problem.instance import INSTANCE_FORMAT, INSTANCE_VERSION, Instance
from ceem_mc.problem.units import Units

_OF_ROWS = ("columns", "station_rows", "sensor_types", "station_types", "skip_rows")
_OF_NETWORKS = ("row", "key")


class Tree(NamedTuple):
    """Nested lists and mappings, and the name of their format."""

    value: Any
    kind: str


def network_in(path: PathLike, options: ReadOptions, tell: Tell) -> Tables | Survey | Draft:
    """A routing file fixes what its cells mean, so it gives a survey. Ours gives a draft."""
    content, suffix = content_of(path, options, tell, of_sites=True), Path(path).suffix.lower()
    if isinstance(content, Grid):
        return grid_tables(content, options, tell)
    if isinstance(content, Tree):
        if content.kind == "JSON":
            return _from_json(content.value, options, tell)
        return tree_tables(*content, options, tell)
    reader = route_set_reader(content) if options.columns is None else None
    if suffix in (".tsp", ".atsp", ".vrp") or is_tsplib(content):
        reader = tsplib_survey
    if reader:
        _refuse("a routing file", options, *_OF_ROWS, *_OF_NETWORKS)
        units = options.units_for(Units())
        return replace(reader(content, options.resolved(units), tell), units=units)
    if suffix in (".yaml", ".yml") or is_scenario(content):
        return tree_tables(scenario_tree(content), "YAML", options, tell)
    if is_ns2(content):
        return grid_tables(ns2_grid(content), options, tell)
    return grid_tables(text_grid(content), options, tell)


def is_own_instance(path: PathLike, instance: Instance) -> bool:
    """Whether it is our JSON of any instance, or this one as plain numbers."""
    data = read_bytes(path)
    if Path(path).suffix.lower() == ".txt":
        return data.split() == instance_text(instance).encode().split()
    return f'"{INSTANCE_FORMAT}"'.encode() in data[:200]


def content_of(
    path: PathLike, options: ReadOptions, tell: Tell, *, of_sites: bool = False
) -> Tree | Grid | str:
    """The way in for every file: of sites, of stations, of distances or of a plan."""
    data, suffix = read_bytes(path), Path(path).suffix.lower()
    if options.sheet is not None and not data.startswith(ZIP_MARK):
        tell("is no workbook, so --sheet does not apply")
    if is_numpy(data):
        return Tree(numpy_tree(data), "a NumPy file")
    if is_matlab(data, suffix):
        return Tree(matlab_tree(data), "a MATLAB file")
    if data.startswith(ZIP_MARK):
        return workbook_grid(data, options.sheet, lambda grid: lists_sites(grid) == of_sites, tell)
    # In any usual encoding. JSON may well be one long line.
    opening = data[:4096].replace(b"\0", b"").decode("ascii", "ignore")
    is_named = suffix in (".json", ".geojson") and not opening.startswith("PLAN")
    if not (is_tree := is_named or is_json(opening)):
        check_lines(data)
    check_words(text := decode(data, options.encoding, tell))
    return Tree(parse_json(text), "JSON") if is_tree else text


def grid_tables(grid: Grid, options: ReadOptions, tell: Tell) -> Tables:
    if (first := first_network(grid)) is not None:
        return network_tables(grid, first, options, tell)
    _refuse("one table", options, *_OF_NETWORKS)
    return Tables(grid)


def _refuse(kind: str, options: ReadOptions, *names: str) -> None:
    if flags := options.given(*names):
        raise InputError(f"is {kind}, so {' and '.join(flags)} cannot apply")


def _from_json(value: Any, options: ReadOptions, tell: Tell) -> Tables | Draft:
    if isinstance(value, list) and value and documents.is_ours(value[0]):
        # A certificate's lines would pass for records of sensors.
        documents.check_format(value[0], INSTANCE_FORMAT, INSTANCE_VERSION)
    if documents.is_ours(value):
        _refuse("an instance and no table", options, *_OF_ROWS, *_OF_NETWORKS)
        complete_document(value, options.symmetric, tell)
        return documents.draft_from(value)
    check_depth(value)
    if is_geojson(value):
        _refuse("GeoJSON", options, *_OF_NETWORKS)
        return geojson_tables(value, tell)
    return tree_tables(value, "JSON", options, tell)
