"""What earlier versions stored, as today's. Their runs and keys need no change."""

from collections.abc import Mapping
from typing import Any

from ceem_mc.benchmarks.contents import Contents
from ceem_mc.benchmarks.study import Case
from ceem_mc.problem.timing import TIMING_KEYS
from ceem_mc.solving.naming.choice import OUTSIDE
from ceem_mc.solving.naming.methods import METHODS
from ceem_mc.solving.naming.syntax import REPAIR
from ceem_mc.solving.user_code.sources import ITSELF

_RECIPE_KEYS_OF_VERSION_3 = {*TIMING_KEYS, "objective", "one_way"}


def lowest_version(contents: Contents) -> int:
    """That holds these. A release without time, replays or programs would misreport them."""

    def is_new(case: Case) -> bool:
        if case.is_generated:
            return not _RECIPE_KEYS_OF_VERSION_3.isdisjoint(case.source)
        return bool(case.source["version"] >= 3)

    has_outside = any(each["method"] in OUTSIDE for each in contents.methods.values())
    has_new_key = not {"replay", "under_test"}.isdisjoint(contents.settings)
    return 3 if has_outside or has_new_key or any(map(is_new, contents.cases)) else 2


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
