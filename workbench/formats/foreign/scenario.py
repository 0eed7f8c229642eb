"""YAML, and its scenarios: `nodes`, `base_station`, and the battery under `node_phy_spe`."""

import re
from typing import Any

from ceem_mc.formats.bytes.json_text import check_depth
from ceem_mc.formats.bytes.limits import check_nesting, check_values
from ceem_mc.ground.errors import InputError

_BATTERY = "node_phy_spe"
_BATTERY_KEYS = {"capacity": "capacity", "threshold": "e_low"}


def is_scenario(text: str) -> bool:
    keys = rf"^(nodes|{_BATTERY}|base_station) *:\s*(\[|$)|^sensors *:\s*(\[|\n *- )"
    return bool(re.search(keys, text, re.MULTILINE))


def scenario_tree(text: str) -> Any:
    check_depth(tree := _load(text))
    if isinstance(tree, dict):
        battery = tree.pop(_BATTERY, None) or {}
        if not isinstance(battery, dict):
            raise InputError(f"{_BATTERY} must hold keys such as capacity and threshold")
        tree |= {_BATTERY_KEYS.get(k, f"{_BATTERY}.{k}"): value for k, value in battery.items()}
    return tree


def _load(text: str) -> Any:
    import yaml

    # Every scalar stays text: YAML 1.1 would read 010 as eight, and 1e3 as a word.
    base: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    loader = type("Loader", (base,), {"construct_mapping": _mapping})
    try:
        _check_unfolded(yaml.parse(text, base))
        return yaml.load(text, loader)
    except yaml.YAMLError as error:
        raise InputError(f"is not valid YAML: {' '.join(str(error).split())}") from None


def _check_unfolded(events: Any) -> None:
    """Before anything is built. An alias counts as all that it stands for."""
    import yaml

    size, size_of, opened = 0, dict[str, int](), list[tuple[str, int]]()
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor or "", size))
            check_nesting(len(opened))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            size_of[anchor] = size - start
        elif isinstance(event, yaml.AliasEvent):
            size += size_of.get(event.anchor or "", 0)
        check_values(size := size + 1)


def _mapping(loader: Any, node: Any, deep: bool = False) -> dict[str, Any]:
    """With `<<` merged: a mapping's own keys win, and then those of the earlier merges."""
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, value = (loader.construct_object(each, deep) for each in (key_node, value_node))
        place = f"row {key_node.start_mark.line + 1}"
        if not isinstance(key, str):
            raise InputError(f"{place}: a key must be a word or a number")
        if key == "<<" and not key_node.style:
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise InputError(f"{place}: << can merge only mappings")
                merged = source | merged
        elif key in own:
            raise InputError(f"{place}: the key {key!r} is repeated in one mapping")
        else:
            own[key] = value
    return merged | own
