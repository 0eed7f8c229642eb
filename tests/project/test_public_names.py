"""public_names.json lists the interface, so that none of it comes or goes unnoticed.

Run this file to write the list anew. A name that goes needs an upgrade step in CHANGELOG.md.
"""

import inspect
import json
from pathlib import Path

import typer

import ceem_mc
import ceem_mc.benchmarks
import ceem_mc.heuristics.wandering
from ceem_mc.benchmarks.api import Findings
from ceem_mc.benchmarks.verification import Verification
from ceem_mc.cli.app import app
from ceem_mc.formats.options import ReadOptions
from ceem_mc.replay.record import Life, Replay, Round
from ceem_mc.solving.naming.methods import METHODS
from ceem_mc.validation.trial import Finding, Validation

LIST = Path(__file__).with_name("public_names.json")


def parameters(value):
    is_error = isinstance(value, type) and issubclass(value, Exception)
    return [] if is_error else [*inspect.signature(value).parameters]


def public_names():
    """Each function's or class's parameters, each answer's fields, and each command's flags."""
    names = {"methods": sorted(METHODS), "read options": sorted(parameters(ReadOptions))}
    for package in (ceem_mc, ceem_mc.benchmarks, ceem_mc.heuristics.wandering):
        for name in package.__all__:
            names[f"{package.__name__}.{name}"] = parameters(getattr(package, name))
    for answer in (Findings, Verification, Validation, Finding, Replay, Life, Round):
        names[answer.__name__] = parameters(answer)
    commands = {"ceem-mc": typer.main.get_command(app)}
    while commands:
        name, command = commands.popitem()
        words = [word for p in command.params for word in (*p.opts, *p.secondary_opts)]
        # Flags may come in any order, and arguments may not.
        flags = sorted(word for word in words if word.startswith("-"))
        names[name] = [word for word in words if word not in flags] + flags
        commands |= {
            f"{name} {sub}": each for sub, each in getattr(command, "commands", {}).items()
        }
    return names


def test_the_list_has_every_public_name_and_no_other():
    assert public_names() == json.loads(LIST.read_text())


if __name__ == "__main__":
    lines = (
        f" {json.dumps(name)}: {json.dumps(of)}" for name, of in sorted(public_names().items())
    )
    LIST.write_text("{\n" + ",\n".join(lines) + "\n}\n")
