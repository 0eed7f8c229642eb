"""Open the files of --distances and --durations. What a table says of itself outranks its flag."""

from collections.abc import Collection

from ceem_mc.formats.foreign.road_services import ways_of_tree
from ceem_mc.formats.kinds import Tree, content_of
from ceem_mc.formats.options import ReadOptions
from ceem_mc.formats.remarks import Tell, located
from ceem_mc.formats.roles.way_cells import Roads
from ceem_mc.formats.roles.ways import ways_in
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.quantities import Unit, any_unit
from ceem_mc.problem.units import Units

_TABLE_OF = {"length": "distances", "time": "durations"}


def roads_given(given: ReadOptions, sensors: Collection[str]) -> Roads:
    roads, timed = (_roads_in(option, given, sensors) for option in ("distances", "durations"))
    if timed:
        if "durations" not in timed:
            raise InputError(
                f"{given.durations}: holds lengths and no times; give it to --distances"
            )
        if list(roads) == ["durations"]:
            raise InputError(
                f"{given.distances}: holds times and no lengths, and so does --durations"
            )
        times = timed["durations"]
        roads = timed | roads | {"durations": times._replace(unit=times.unit._replace(kind="time"))}
    if given.distance_unit:
        if "distances" not in roads:
            raise InputError(
                "--distance-unit needs --distances, with lengths; --units names the unit of x and y"
            )
        unit = any_unit(Units(given.distance_unit).length) or Unit()
        roads["distances"] = roads["distances"]._replace(unit=unit)
    if given.duration_unit:
        if "durations" not in roads:
            raise InputError("--duration-unit needs --durations")
        unit = any_unit(Units(time=given.duration_unit).time) or Unit()
        own = roads["durations"].unit
        if own.amount not in ("", unit.amount):
            raise InputError(
                f"the times have their own unit, {own.name}; leave out --duration-unit"
            )
        roads["durations"] = roads["durations"]._replace(unit=unit)
    return roads


def _roads_in(option: str, given: ReadOptions, sensors: Collection[str]) -> Roads:
    if (file := getattr(given, option)) is None:
        return {}
    tell = Tell(file)
    with located(file):
        content = content_of(file, ReadOptions(encoding=given.encoding), tell)
        found = ways_of_tree(content.value, tell) if isinstance(content, Tree) else content
        if not isinstance(found, list):
            found = ways_in(found, sensors, given.decimal, tell)
    names = _TABLE_OF.values() if len(found) > 1 else [_TABLE_OF.get(found[0].unit.kind, option)]
    return {name: ways._replace(file=file) for name, ways in zip(names, found, strict=True)}
