"""What earlier versions stored, as today's. Their runs and keys need no change."""

from collections.abc import Mapping
from typing import Any

from ceem_mc.solving.naming.methods import METHODS
from ceem_mc.solving.naming.syntax import REPAIR
from ceem_mc.solving.user_code.sources import ITSELF


def with_value(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Of a run or a shipped plan. Before version 3, the objective was always efficiency."""
    return {"value": facts["efficiency"], "value_bound": facts["bound"], **facts}


def from_version_1(manifest: dict[str, Any], cases: int) -> dict[str, Any]:
    """It held one command, and of a plug-in's code only the digest of its own file."""
    old = manifest["settings"]
    methods = {}
    for name in old["methods"]:
        takes = METHODS[name].options if name in METHODS else ()
        source = old.get(f"source of {name}")
        methods[name] = {
            "method": name.removesuffix(REPAIR),
            "options": {option: old[option] for option in takes if option in old},
            "repair": name.endswith(REPAIR),
            "sources": {ITSELF: source} if source else {},
        }
    request = {"cases": list(range(cases)), "methods": old["methods"], "seeds": 1}
    request |= {key: manifest[key] for key in ("command", "machine", "versions")}
    dropped = {"methods", "instances", *(f"source of {name}" for name in methods)}
    settings = {key: value for key, value in old.items() if key not in dropped}
    return {"settings": settings, "methods": methods, "requests": [request]}
