"""For a referee: work a folder's figures out again from its plans, and name each that differs.

Nothing is written to the folder, and none of the methods that it names is loaded or run.
"""

import csv
import io
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.analysis.gaps import runs_table
from ceem_mc.benchmarks.migration import with_value
from ceem_mc.benchmarks.report.outline import Report
from ceem_mc.benchmarks.report.table import frame_text
from ceem_mc.benchmarks.running.facts import Measures, facts_of
from ceem_mc.benchmarks.running.replays import replayed
from ceem_mc.benchmarks.saved import Saved, Stored
from ceem_mc.formats.bytes.text import read_text
from ceem_mc.formats.own.documents import result_from
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import counted, listed
from ceem_mc.problem import Instance, Result, evaluate
from ceem_mc.problem.objective import OBJECTIVES

# Another machine may round a sum or a p-value differently.
_ROUNDING = 1e-9
_SCORES = ("status", "efficiency", "value", "charging_energy", "moving_energy", "dead")
# A plan cannot show these.
_TAKEN_ON_TRUST = ("seconds", "curve")
_DAMAGE = (ValueError, KeyError, TypeError, StopIteration, zlib.error)


@dataclass(frozen=True)
class Verification:
    """`differences` name each figure that is not what the plans give. `remarks` say what was
    checked, and what was not.
    """

    differences: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.differences


def _is_same(stated: Any, found: Any) -> bool:
    try:
        return stated == found or math.isclose(
            float(stated), float(found), rel_tol=_ROUNDING, abs_tol=1e-13
        )
    except (TypeError, ValueError):
        return False


def _differing(stated: Mapping[str, Any], found: Mapping[str, Any]) -> str:
    """Earlier releases stated less."""
    return "; ".join(
        f"{key} is given as {stated[key]!r:.60}, but is {value!r:.60}"
        for key, value in found.items()
        if key in stated and not _is_same(stated[key], value)
    )


def _scored_again(instance: Instance, claimed: Result) -> Result:
    """With all that the evaluator can say replaced."""
    if claimed.plan is None:
        status = claimed.status if claimed.status == "infeasible" else "unknown"
        return claimed.replace(status=status)
    scored, bound = evaluate(instance, claimed.plan), claimed.value_bound
    objective, value = OBJECTIVES[instance.objective], scored.value or 0.0
    is_proven = bound is not None and not (
        objective.beats(bound, value) or objective.beats(value, bound)
    )
    again = {name: getattr(scored, name) for name in (*_SCORES, "violations", "theta")}
    return claimed.replace(
        **again | {"status": "optimal"} if is_proven and scored.feasible else again
    )


def _run_again(saved: Saved, run: Stored, measures: Measures) -> tuple[dict[str, Any], str]:
    """Its facts, and how its own document differs from them."""
    document, instance = saved.store.document(run.key), run.instance()
    if settings := saved.contents.settings.get("replay"):
        answers = map(result_from, document["answers"])
        return replayed(instance, settings, lambda now, _: _scored_again(now, next(answers)))[0], ""
    claimed = result_from(document)
    scored = _scored_again(instance, claimed)
    stated, found = ({name: getattr(r, name) for name in _SCORES} for r in (claimed, scored))
    return facts_of(instance, scored, measures), _differing(stated, found)


class Referee:
    """`saved` is a copy of the `folder`'s store."""

    def __init__(self, saved: Saved, folder: Path) -> None:
        self.saved, self.folder = saved, folder
        self.differences: list[str] = []
        self.remarks: list[str] = []

    def score_plans(self, measures: Measures) -> None:
        """From here on, `saved` has the facts that the plans give."""
        facts, runs = dict(self.saved.facts), list(self.saved.stored())
        for run in runs:
            try:
                found, in_document = _run_again(self.saved, run, measures)
            except _DAMAGE as error:
                self.differences.append(f"{run}: its stored plan cannot be scored: {error}")
                continue
            found = {key: value for key, value in found.items() if key not in _TAKEN_ON_TRUST}
            if difference := _differing(facts[run.key], found) or in_document:
                self.differences.append(f"{run}: {difference}")
                facts[run.key] = facts[run.key] | found
            self._compare_written_plan(run)
        shipped = [case for case in self.saved.contents.cases if case.known]
        for case in shipped:
            known = with_value(case.known or {})
            scored = evaluate(case.instance(), known)
            found = {"value": scored.value, "efficiency": scored.efficiency}
            if difference := _differing(known, found) or (
                "" if scored.feasible else "it breaks a rule"
            ):
                self.differences.append(f"{case.name}, the shipped plan: {difference}")
        self.saved = replace(self.saved, facts=facts, runs=runs_table(self.saved.contents, facts))
        references = sum(run.method is None for run in runs) + len(shipped)
        self.remarks.append(
            f"Scored the plans of {counted(len(self.saved.runs), 'run')} and of "
            f"{counted(references, 'reference')} again."
        )
        if missing := self.saved.missing_runs:
            self.remarks.append(f"The study is unfinished: it lacks {counted(missing, 'run')}.")
        for row in self.saved.runs[self.saved.runs.error != ""].itertuples():
            self.differences.append(f"{row.instance}, {row.method}, run {row.run}: {row.error}")

    def _compare_written_plan(self, run: Stored) -> None:
        if (file := self.folder / "plans" / f"{run.stem}.result.json").is_file():
            try:
                written = json.loads(read_text(file))
                stored = self.saved.store.document(run.key)
                keys = written.keys() & stored.keys() & {"routes", "answers", "replay", *_SCORES}
                unlike = sorted(key for key in keys if written[key] != stored[key])
            except (*_DAMAGE, AttributeError):
                unlike = ["all"]
            if unlike:
                message = f"plans/{file.name} differs from the stored plan, in {listed(unlike)}"
                self.differences.append(f"{run}: {message}")

    def reported_methods(self) -> list[str]:
        """A report may be narrowed to some."""
        every, table = list(self.saved.contents.methods), self._table("runs.csv") or []
        in_order = dict.fromkeys(row.get("method", "").removeprefix("'") for row in table)
        shown = [name for name in in_order if name in every] or every
        first = [row for row in table if row.get("instance") == table[0].get("instance")]
        # Its order shows only on an instance that all of them have run on.
        if len({row.get("method") for row in first}) < len(shown):
            shown = sorted(shown, key=every.index)
        if left_out := [name for name in every if name not in shown]:
            self.remarks.append(
                f"The report leaves out {listed(left_out)}, which the folder holds."
            )
        return shown

    def compare_files(self, runs: pd.DataFrame, report: Report) -> None:
        compared = [self._compare_csv("runs.csv", runs)]
        for name, table in report.tables.items():
            compared.append(is_ours := self._compare_csv(f"tables/{name}.csv", table.frame))
            typeset = self.folder / f"tables/{name}.tex"
            # An earlier release typeset its tables in another way.
            if is_ours and typeset.is_file() and r"\fontsize" in (text := read_text(typeset)):
                lines = [line for line in text.splitlines() if not line.startswith("%")]
                made = table.as_latex().splitlines()
                if lines != [line for line in made if not line.startswith("%")]:
                    odd = next((line for line in lines if line not in made), "a missing line")
                    self.differences.append(f"tables/{name}.tex differs, as in: {odd:.200}")
        for file in sorted((self.folder / "tables").glob("*.csv")):
            if file.stem not in report.tables:
                self.differences.append(f"tables/{file.name} is no table that the runs give")
        found = sum(each is not None for each in compared)
        self.remarks.append(
            f"Worked out every gap and table anew, for {counted(found, 'CSV file')}."
        )
        if False in compared:
            self.remarks.append("Some lack columns of this release, and those were left out.")

    def _table(self, name: str) -> list[dict[str, str]] | None:
        try:
            return _rows(read_text(self.folder / name)) if (self.folder / name).is_file() else None
        except (InputError, csv.Error):
            return []

    def _compare_csv(self, name: str, frame: pd.DataFrame) -> bool | None:
        """Whether the file has all of today's columns. None if there is no such file."""
        if (stated := self._table(name)) is None:
            return None
        found = _rows(frame_text(frame))
        self.differences += (f"{name}, {each}" for each in _unlike_rows(stated, found))
        return not stated or stated[0].keys() >= found[0].keys()


def _rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text, newline=""), restval=""))


def _unlike_rows(
    stated: Sequence[Mapping[str, str]], found: Sequence[Mapping[str, str]]
) -> Iterator[str]:
    names = (
        "instance",
        "sensors",
        "measure",
        "claim",
        "reading",
        "method",
        "rival",
        "against",
        "run",
    )
    shared = [key for key in names if key in found[0] and (not stated or key in stated[0])]
    apart = [key for key in ("rules", "objective") if len({row.get(key) for row in found}) > 1]

    def label(row: Mapping[str, str]) -> str:
        keys = [key for key in (*apart, *shared) if key != "sensors" or "instance" not in shared]
        return ", ".join(f"{key} " * (key in ("run", "sensors")) + row.get(key, "") for key in keys)

    waiting = {label(row): row for row in found}
    for row in stated:
        if (own := waiting.pop(label(row), None)) is None:
            yield f"{label(row)}: the runs give no such row"
        elif difference := _differing(row, own):
            yield f"{label(row)}: {difference}"
    yield from (f"{each}: the row is missing" for each in waiting)
