"""YAML scenarios: `nodes`, `base_station`, and the battery under `node_phy_spe`."""

import re
from typing import Any

from ceem_mc.formats.numerals import parse_number
from ceem_mc.formats.survey import Site, Survey
from ceem_mc.formats.text import MOST_NESTING, Tell, located
from ceem_mc.ground.errors import InputError, checked_number, misspelling


def is_scenario(text: str) -> bool:
    return bool(re.search(r"^(nodes|node_phy_spe|base_station) *:\s*(\[|$)", text, re.MULTILINE))


def scenario_survey(text: str, tell: Tell) -> Survey:
    document = _load(text)
    if not isinstance(document, dict) or not isinstance(document.get("nodes"), list):
        typo = misspelling("nodes", document if isinstance(document, dict) else (), ["nodes"])
        raise InputError(f"needs a list of [x, y] under 'nodes'{typo}")
    tell(
        "read as a YAML scenario: 'nodes' are the sensors"
        + "; 'targets' are not" * ("targets" in document)
    )
    survey = Survey([_site(f"nodes[{n}]", point) for n, point in enumerate(document["nodes"])], [])
    if "base_station" in document:
        survey.stations.append(_site("base_station", document["base_station"]))
    battery = document.get("node_phy_spe") or {}
    if not isinstance(battery, dict):
        raise InputError("node_phy_spe must hold keys such as capacity and threshold")
    if "capacity" in battery:
        capacity = _number("node_phy_spe.capacity", battery["capacity"])
        tell(f"capacity {capacity:g}, from node_phy_spe.capacity")
        for sensor in survey.sensors:
            sensor.capacity = capacity
    if "threshold" in battery:
        survey.stated["e_low"] = _number("node_phy_spe.threshold", battery["threshold"])
        tell(f"e_low {survey.stated['e_low']:g}, from node_phy_spe.threshold")
    return survey


def _load(text: str) -> Any:
    import yaml

    # Every scalar stays text: YAML 1.1 would read 010 as eight, and 1e3 as a word.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MOST_NESTING:
                raise InputError(f"is nested beyond the limit of {MOST_NESTING} levels")
        return yaml.load(text, loader)
    except yaml.YAMLError as error:
        raise InputError(f"is not valid YAML: {' '.join(str(error).split())}") from None


def _number(name: str, value: object) -> float:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a number")
    return checked_number(name, parse_number(name, value))


def _site(place: str, point: object) -> Site:
    with located(place):
        if not isinstance(point, list) or len(point) != 2:
            raise InputError("must be a pair [x, y]; is the file truncated?")
        return Site(place, None, _number("x", point[0]), _number("y", point[1]))
