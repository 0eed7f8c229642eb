"""For a referee: work a folder's figures out again from its plans, and name each that differs.

Nothing is written to the folder, and none of the methods that it names is loaded or run.
"""

import itertools
import json
import os
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ceem_mc.benchmarks.differences import csv_rows, differing, unlike, unlike_rows
from ceem_mc.benchmarks.report.outline import Report
from ceem_mc.benchmarks.report.page import MAKER, page_of
from ceem_mc.benchmarks.report.table import frame_text
from ceem_mc.benchmarks.running.facts import facts_of
from ceem_mc.benchmarks.running.replays import replayed
from ceem_mc.benchmarks.saved import Saved, Stored
from ceem_mc.benchmarks.store import Facts, certificate_in
from ceem_mc.formats.own.documents import result_from
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.wording import counted, listed
from ceem_mc.problem import Instance, Result, evaluate
from ceem_mc.problem.result import CUSTOM_RULE
from ceem_mc.solving.certificates import verify
from ceem_mc.solving.user_code.constraints import Constraints, constrained

_MOST_NAMED = 5
_SCORES = ("efficiency", "value", "charging_energy", "moving_energy", "dead", "violations")
# A plan cannot show these, or each release words them in its own way.
_TAKEN_ON_TRUST = {"seconds", "curve", "history", "message", "why", "version", "versions"}
_DAMAGE = (ValueError, KeyError, TypeError, StopIteration, zlib.error)
# Comments in LaTeX; and a page's figures, their headings, and the unrounded keys for sorting.
_NOT_COMPARED = re.compile(r'(?m)^%.*|<(figure(?=><img)|h2|h3|nav)(?s:.*?)</\1>| data-order=".*?"')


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


def _checkable(document: Any) -> Any:
    if isinstance(document, dict):
        return {k: _checkable(v) for k, v in document.items() if k not in _TAKEN_ON_TRUST}
    return [_checkable(each) for each in document] if isinstance(document, list) else document


def _scored_again(instance: Instance, claimed: Result) -> Result:
    """With all that the evaluator can say replaced."""
    if claimed.plan is None:
        status = claimed.status if claimed.status == "infeasible" else "unknown"
        return claimed.replace(status=status)
    scored, bound = evaluate(instance, claimed.plan), claimed.value_bound
    if not instance.additions and (
        added := [v for v in claimed.violations if v.rule == CUSTOM_RULE]
    ):
        scored = scored.replace(status="violating", violations=(*scored.violations, *added))
    objective, value = instance.aim, scored.value or 0.0
    is_proven = bound is not None and not (
        objective.beats(bound, value) or objective.beats(value, bound)
    )
    again = {name: getattr(scored, name) for name in (*_SCORES, "theta", "plan", "rules")}
    again["status"] = "optimal" if is_proven and scored.feasible else scored.status
    return claimed.replace(**again)


def _run_again(
    saved: Saved, run: Stored, constraints: Constraints | None
) -> tuple[Facts, dict[str, Any]]:
    """Its facts and its document, as its plans give them."""
    document, instance = saved.store.document(run.key), run.instance()
    if settings := saved.contents.settings.get("replay"):
        answers = map(result_from, document["answers"])
        return replayed(instance, settings, lambda now, _: _scored_again(now, next(answers)))
    scored = _scored_again(constrained(instance, constraints), result_from(document))
    return facts_of(instance, scored), scored.to_dict()


def _unproven(instance: Instance, facts: Facts, file: Path, seconds: float) -> str:
    """Empty if the certificate shows what is stated."""
    stated = None if facts["status"] == "infeasible" else facts["value_bound"]
    try:
        shown = verify(instance, file, seconds).established
    except InputError as error:
        return str(error)
    if shown is None or (stated is not None and instance.aim.lead(shown, stated) <= 0):
        return ""
    claim = "infeasibility" if stated is None else f"a bound of {stated!r}"
    return f"it claims {claim}, but its certificate shows only {shown!r}"


class Referee:
    """`saved` is a copy of the `folder`'s store. Each certificate's check may take `seconds`."""

    def __init__(
        self, saved: Saved, folder: Path, constraints: Constraints | None, seconds: float
    ) -> None:
        if constraints and "constraints" not in saved.contents.settings:
            raise InputError("the study was run without constraints")
        self.saved, self.folder, self.constraints = saved, folder, constraints
        self.seconds = seconds
        self.differences: list[str] = []
        self.remarks: list[str] = []

    def verified(self, report_on: Callable[[Saved], Report]) -> Verification:
        self._score_plans()
        self._check_bounds()
        self._compare_plan_files()
        self._compare_csv("set-aside.csv", self.saved.set_aside())
        shown = self.saved.contents.narrowed(self._reported_methods())
        self.saved = Saved.of(self.saved.store, shown, self.saved.facts)
        self._compare_csv("runs.csv", self.saved.runs)
        self._compare_report(report_on(self.saved))
        self.remarks.append(
            "Worked out every gap and table anew. No method was run, so seconds and the record of "
            "repair are taken as stated. Figures were not compared."
        )
        return Verification(tuple(self.differences), tuple(self.remarks))

    def _note(self, place: object, difference: str) -> None:
        self.differences += [f"{place}: {difference}"] if difference else []

    def _score_plans(self) -> None:
        """From here on, `saved` has the facts that the plans give."""
        facts, runs = dict(self.saved.facts), list(self.saved.stored())
        for run in runs:
            try:
                found, document = map(_checkable, _run_again(self.saved, run, self.constraints))
            except _DAMAGE as error:
                self._note(run, f"its stored plan cannot be scored: {error}")
                continue
            # Release 0.1 measured the knots of `eight` alone, and no table needs the others.
            if run.method != "eight":
                found.pop("knot_energy", None)
            if difference := differing(facts[run.key], found):
                facts[run.key] = facts[run.key] | found
            stored = _checkable(self.saved.store.document(run.key))
            self._note(run, difference or differing(stored, document))
        shipped = [(case, known) for case in self.saved.contents.cases if (known := case.known)]
        for case, known in shipped:
            scored = evaluate(case.instance(), known)
            difference = differing(known, {"value": scored.value, "efficiency": scored.efficiency})
            fault = difference if scored.feasible else "it breaks a rule"
            self._note(f"{case.name}, the shipped plan", fault)
        self.saved = Saved.of(self.saved.store, self.saved.contents, facts)
        references = sum(run.method is None for run in runs) + len(shipped)
        self.remarks.append(
            f"Scored the plans of {counted(len(self.saved.runs), 'run')} and of "
            f"{counted(references, 'reference')} again."
        )
        if (name := self.saved.contents.settings.get("constraints")) and not self.constraints:
            self.remarks.append(
                f"Could not check which plans keep the constraints of {name}, as the folder holds "
                "no code. That is taken as stated. Give --constraints to check it."
            )
        if missing := self.saved.missing_runs:
            self.remarks.append(f"The study is unfinished: it lacks {counted(missing, 'run')}.")
        for row in self.saved.runs[self.saved.runs.error != ""].itertuples():
            self._note(f"{row.instance}, {row.method}, run {row.run}", row.error)

    def _check_bounds(self) -> None:
        """A proof of infeasibility counts as one."""
        saved, checked = self.saved, 0
        is_shipped = saved.contents.settings["references"] == "shipped"
        unchecked = [f"{case.name}, the shipped one" for case in saved.contents.cases if is_shipped]
        for run in saved.stored():
            facts, file = saved.facts[run.key], certificate_in(self.folder, run.key)
            if facts.get("value_bound") is None and facts.get("status") != "infeasible":
                continue
            if file.is_file() and "constraints" not in saved.contents.settings:
                self._note(run, _unproven(run.instance(), facts, file, self.seconds))
                checked += 1
            else:
                unchecked.append(str(run))
        if checked:
            self.remarks.append(f"Checked {counted(checked, 'bound')} by a certificate.")
        if unchecked:
            self.remarks.append(
                f"Could not check {counted(len(unchecked), 'bound')} without a certificate: "
                f"{'; '.join(unchecked[:_MOST_NAMED])}{'; …' * (len(unchecked) > _MOST_NAMED)}"
            )

    def _text(self, name: str) -> str:
        file = self.folder / name
        return file.read_bytes().decode("utf-8-sig", "replace") if file.is_file() else ""

    def _compare_plan_files(self) -> None:
        files = sorted(self.folder.glob("plans/*.*.*.json"))
        documents = dict(self.saved.plan_files()) if files else {}
        for file in files:
            try:
                stated = _checkable(json.loads(file.read_bytes()))
                fault = next(unlike(stated, _checkable(documents[file.name])), "")
            except _DAMAGE:
                fault = "it is not the JSON of a stored run"
            self._note(f"plans/{file.name}", fault)

    def _reported_methods(self) -> list[str]:
        """A report may be narrowed to some."""
        every, table = list(self.saved.contents.methods), csv_rows(self._text("runs.csv"))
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

    def _compare_report(self, report: Report) -> None:
        page = self._text("report.html")
        if page and f'name="generator" content="{MAKER}"' not in page:
            # Before there were objectives, tables had other rows, columns and typesetting.
            is_early = ",objective," not in self._text("runs.csv").partition("\n")[0]
            self.remarks.append(
                f"Left out report.html{' and tables/' * is_early}, which another release wrote in "
                "its own way. `bench report` on a copy writes the report anew."
            )
            if is_early:
                return
        # The page draws every plan, which a damaged one would stop.
        elif page and not self.differences:
            self._compare_lines("report.html", page, page_of(self.saved, report, lambda part: []))
        for file in sorted([*self.folder.glob("tables/*.csv"), *self.folder.glob("tables/*.tex")]):
            name, table = f"tables/{file.name}", report.tables.get(file.stem)
            if table is None:
                self._note(name, "the runs give no such table")
            elif file.suffix == ".csv":
                self._compare_csv(name, table.frame)
            else:
                self._compare_lines(name, self._text(name), table.as_latex())

    def _compare_lines(self, name: str, *texts: str) -> None:
        lines = (filter(str.strip, _NOT_COMPARED.sub("", text).splitlines()) for text in texts)
        for stated, found in itertools.zip_longest(*lines, fillvalue=""):
            if stated != found:
                start = max(0, len(os.path.commonprefix([stated, found])) - 40)  # noqa: RUF071
                self._note(name, f"it has {stated[start:]!r:.100} for {found[start:]!r:.100}")
                break

    def _compare_csv(self, name: str, frame: pd.DataFrame) -> None:
        if not (self.folder / name).exists():
            return
        stated, found = csv_rows(self._text(name)), csv_rows(frame_text(frame))
        self.differences += (f"{name}, {each}" for each in unlike_rows(stated, found))
        if stated and (strange := [str(key) for key in stated[0] if key not in frame]):
            self._note(name, f"the runs give no column {listed(strange, ' or ')}")
