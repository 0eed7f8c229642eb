"""The starting positions in an ns-2 script or movement file."""

import re

from ceem_mc.formats.bytes.limits import check_table
from ceem_mc.formats.cells.grid import Grid, Row
from ceem_mc.ground.errors import InputError

_SETTING = re.compile(r"[ \t]*\$([^\s(]+)(?:\(([^()\s]+)\))?[ \t]+set[ \t]+([XYZ])_\b(.*)")


def is_ns2(text: str) -> bool:
    return "_" in text and bool(re.search(rf"(?m)^{_SETTING.pattern}", text))


def ns2_grid(text: str) -> Grid:
    nodes: dict[tuple[str, str], tuple[int, dict[str, str]]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        for command in re.split(r";?\s#|^#|;#", line, maxsplit=1)[0].split(";"):
            if found := _SETTING.match(command):
                variable, index, axis, value = (part.strip() for part in found.groups(""))
                if "$" in index or value.startswith(("$", "[")):
                    raise InputError(f"row {number} works a position out, and scripts are not run")
                axes = nodes.setdefault((variable, index), (number, {}))[1]
                if axes.setdefault(axis, value) != value:
                    raise InputError(f"row {number} sets the {axis}_ of its node a second time")
                check_table(len(nodes))
    is_one_array = len({variable for variable, _ in nodes}) == 1
    axis_names = "XYZ" if any("Z" in axes for _, axes in nodes.values()) else "XY"
    rows = []
    for (variable, index), (number, axes) in nodes.items():
        name = index if index and is_one_array else variable + index
        rows.append(Row(number, [name, *(axes.get(axis, "") for axis in axis_names)]))
    header = ["node", *(f"{axis}_" for axis in axis_names)]
    return Grid(rows, "ns-2 positions, without movements or other commands", header=header)
