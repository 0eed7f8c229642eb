"""Plans that were made elsewhere: a file for each instance, in one folder."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ceem_mc.ground.deadline import loading
from ceem_mc.ground.errors import InputError, check_type
from ceem_mc.ground.files import file_stem
from ceem_mc.problem import Instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.record import Method
from ceem_mc.solving.contract.run import Run
from ceem_mc.solving.user_code.watched import Digests, digest_of_files

HELP = "plans that were made elsewhere, as saved(folder='plans')"
_ENDINGS = (".json", ".csv", ".tsv", ".xlsx", ".txt", ".plan", ".out", ".sol", ".tour")


@dataclass(frozen=True)
class SavedPlans:
    """`name` is the folder as the user gave it."""

    name: str
    folder: Path

    @classmethod
    def of(cls, options: Mapping[str, Any], folder: Path) -> "SavedPlans":
        if set(options) != {"folder"}:
            raise InputError("saved takes one option, as in saved(folder='plans')")
        check_type("folder", options["folder"], str | os.PathLike, "a path")
        return cls(os.fspath(options["folder"]), folder / options["folder"])

    @property
    def method(self) -> Method:
        return Method("saved", self.plan, HELP)

    def _plan_files(self, stem: str = "*") -> list[Path]:
        if not os.path.isdir(self.folder):
            raise InputError(f"the folder of saved plans is missing: {self.folder}")
        found = self.folder.glob(f"{stem}.*")
        return sorted(file for file in found if file.suffix.lower() in _ENDINGS and file.is_file())

    def files(self) -> Digests:
        return {f"the plans in {self.name}": digest_of_files(self._plan_files(), self.folder)}

    def plan(self, instance: Instance, run: Run) -> Outcome:
        with loading():
            from ceem_mc.formats import read_plan
            from ceem_mc.formats.kinds import is_own_instance
        stem = file_stem(instance.name)
        named = (file for file in self._plan_files(glob.escape(stem)) if file.stem == stem)
        try:
            # The instances may lie in the same folder.
            files = [file for file in named if not is_own_instance(file, instance)]
            if not files:
                message = f"{self.name} has no plan for this instance, such as {stem}.json"
                return Outcome(message=message, failure="missing")
            if len(files) > 1:
                raise InputError(f"both {files[0].name} and {files[1].name} are plans; keep one")
            return Outcome(read_plan(files[0], instance))
        except InputError as error:
            return Outcome(message=f"a saved plan cannot be read: {error}", failure="crash")
