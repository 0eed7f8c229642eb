"""Open a file, tell its kind from its content, and hand it to the right reader."""

import dataclasses
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from ceem_mc.formats import documents
from ceem_mc.formats.assembly import assemble, replace_stations
from ceem_mc.formats.frames import frame_grid, is_frame
from ceem_mc.formats.grid import Grid, text_grid
from ceem_mc.formats.itinerary import itinerary_plan
from ceem_mc.formats.matrices import complete_document, tell_distances
from ceem_mc.formats.numerals import Mark
from ceem_mc.formats.routing import cordeau_survey, is_cordeau, is_solomon, solomon_survey
from ceem_mc.formats.scenario import is_scenario, scenario_survey
from ceem_mc.formats.survey import ReadOptions, Settling, Site, Survey
from ceem_mc.formats.tables import table_survey
from ceem_mc.formats.text import Tell, decode, located, read_bytes, read_text, teller
from ceem_mc.formats.tsplib import is_tsplib, tsplib_survey
from ceem_mc.formats.workbook import is_workbook, workbook_grid
from ceem_mc.ground.errors import InputError, check_choice, check_type
from ceem_mc.ground.files import PathLike
from ceem_mc.problem import Instance, Plan, Result, Rules, evaluate
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.rules import switches_of

if TYPE_CHECKING:
    import pandas


def read(
    path: "PathLike | pandas.DataFrame",
    *,
    rules: Rules | Mapping[str, Any] | None = None,
    **options: Any,
) -> Instance:
    """Read an instance: our JSON, a text table, xlsx, YAML, a routing file, or a DataFrame.

    `options` are the table options of docs/formats.md. `rules`, or a mapping of some switches,
    overrides the file's. What was understood goes to the logger "ceem_mc" at level INFO.
    """
    for name in options:
        check_choice("an option of read", name, [f.name for f in dataclasses.fields(ReadOptions)])
    given = ReadOptions(**options)
    check_type("columns", given.columns, str | Sequence | None, "a string or a list of roles")
    check_type("stations", given.stations, Collection, "a list of pairs")
    check_type("encoding", given.encoding, str | None, "the name of an encoding")
    if given.decimal is not None:
        check_choice("--decimal", given.decimal, (".", ","))
    if given.symmetric is not None:
        check_choice("--symmetric", given.symmetric, get_args(Settling))
    for name in ("z", "keep_rates", "ignore_limits"):
        check_type(name, getattr(given, name), bool, "true or false")
    switches = switches_of(rules)
    frame = None
    if is_frame(path):
        frame, path = path, "DataFrame"
    check_type("what is read", path, str | os.PathLike, "a path or a DataFrame")
    tell = teller(path)
    with located(path):
        found = (
            _survey(path, given, tell)
            if frame is None
            else table_survey(frame_grid(frame), given, tell)
        )
        instance = _instance(found, Path(path).stem, given, switches, tell)
    if instance.matrix is not None:
        tell_distances(instance, instance.matrix, tell)
    return instance


def _instance(
    found: Survey | Instance, name: str, given: ReadOptions, switches: Mapping[str, Any], tell: Tell
) -> Instance:
    if isinstance(found, Instance):
        changes_nothing = ("seed", "encoding", "symmetric", "z", "keep_rates", "ignore_limits")
        if given == ReadOptions(**{key: getattr(given, key) for key in changes_nothing}):
            return found.replace(rules=found.rules.replace(**switches))
        found, given = _reopened(found), dataclasses.replace(given, keep_rates=True)
    found.stated.setdefault("name", name)
    if given.stations_file is not None:
        replace_stations(found, _stations_from(given.stations_file, found, given), given)
    roads = None
    if given.distances is not None:
        from ceem_mc.formats.roads import read_roads

        with located(given.distances):
            grid = _as_grid(_content(given.distances, ReadOptions(encoding=given.encoding)))
            roads = read_roads(grid, given, teller(given.distances))
    rules = found.stated.get("rules", Rules()).replace(**switches)
    return assemble(found, given, rules, tell, roads)


def _content(path: PathLike, options: ReadOptions) -> Grid | str:
    data = read_bytes(path)
    if is_workbook(data):
        return workbook_grid(data, options.sheet, teller(path))
    return decode(data, options.encoding, teller(path))


def _as_grid(content: Grid | str) -> Grid:
    return text_grid(content) if isinstance(content, str) else content


def _is_json(path: PathLike, text: str) -> bool:
    return Path(path).suffix.lower() == ".json" or documents.is_json(text)


def _survey(path: PathLike, options: ReadOptions, tell: Tell) -> Survey | Instance:
    content, suffix = _content(path, options), Path(path).suffix.lower()
    found: Survey | Instance
    if isinstance(content, str) and _is_json(path, content):
        document = documents.parse_json(content)
        if document.get("distances") is not None:
            complete_document(document, options.symmetric, tell)
        found = documents.instance_from(document)
    elif isinstance(content, str) and (suffix in (".tsp", ".vrp") or is_tsplib(content)):
        found = tsplib_survey(content, options, tell)
    elif isinstance(content, str) and options.columns is None and is_cordeau(content):
        found = cordeau_survey(content, options, tell)
    elif isinstance(content, str) and options.columns is None and is_solomon(content):
        found = solomon_survey(content, options, tell)
    elif isinstance(content, str) and (suffix in (".yaml", ".yml") or is_scenario(content)):
        found = scenario_survey(content, tell)
    else:
        return table_survey(_as_grid(content), options, tell)
    if options.columns is not None or options.station_rows is not None:
        raise InputError("is not a table, so --columns and --station-rows do not apply")
    return found


def _reopened(instance: Instance) -> Survey:
    """So that options can change an instance file just as they fill in a table."""
    return Survey(
        [
            Site(f"sensors[{number}]", s.id, s.x, s.y, s.capacity, s.remaining, rate=s.rate, z=s.z)
            for number, s in enumerate(instance.sensors)
        ],
        [Site("chargers", c.id, c.x, c.y, z=c.z) for c in instance.chargers],
        stated={f.name: getattr(instance, f.name) for f in dataclasses.fields(instance)},
        distances=None if instance.matrix is None else instance.matrix.direct,
    )


def _stations_from(path: PathLike, survey: Survey, given: ReadOptions) -> list[Site]:
    if given.stations:
        raise InputError("give --station or --stations-file, not both")
    options = ReadOptions(
        encoding=given.encoding, decimal=given.decimal, capacity=1, remaining=0, z=given.z
    )
    with located(path):
        table = table_survey(
            _as_grid(_content(path, options)), options, teller(path), only_stations=True
        )
        if table.in_degrees != survey.in_degrees:
            raise InputError("stations and sensors must both be in lat and lon, or both in x and y")
    return table.stations


def read_plan(
    path: PathLike, instance: Instance, *, encoding: str | None = None, decimal: Mark | None = None
) -> Plan:
    """Read JSON with "routes", or an itinerary, whose ids must be the instance's."""
    check_instance(instance)
    with located(path):
        content = _content(path, ReadOptions(encoding=encoding))
        if isinstance(content, str) and _is_json(path, content):
            plan = documents.plan_from(documents.parse_json(content))
        else:
            plan = itinerary_plan(_as_grid(content), instance, decimal)
        evaluate(instance, plan)
    return plan


def read_result(path: PathLike) -> Result:
    """Read a saved result as it was written. `evaluate` checks its figures again."""
    with located(path):
        return documents.result_from(documents.parse_json(read_text(path)))
