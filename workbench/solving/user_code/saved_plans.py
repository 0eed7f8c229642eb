"""Plans that were made elsewhere: a file for each instance, in one folder."""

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
from ceem_mc.solving.user_code.watched import Digests, digest_of_file, digest_of_files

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

    def files(self) -> Digests:
        """None that every run rests on."""
        if not os.path.isdir(self.folder):
            raise InputError(f"the folder of saved plans is missing: {self.folder}")
        return {}

    def _files_of(self, stem: str) -> list[Path]:
        """Without listing the folder, which would take quadratic time over a study."""
        cases = ((self.folder / f"{stem}{e}", self.folder / f"{stem}{e.upper()}") for e in _ENDINGS)
        found = (next(filter(os.path.isfile, either), None) for either in cases)
        return [file for file in found if file]

    def digest_for(self, stem: str) -> str:
        return " ".join(map(digest_of_file, self._files_of(stem)))

    def digests(self) -> tuple[Digests, Digests]:
        """One of all its plans together, and one for each instance's name."""
        found = self.folder.glob("*.*")
        files = [file for file in found if file.suffix.lower() in _ENDINGS and file.is_file()]
        whole = {f"the plans in {self.name}": digest_of_files(files, self.folder)}
        return whole, {file.stem: self.digest_for(file.stem) for file in files}

    def plan(self, instance: Instance, run: Run) -> Outcome:
        with loading():
            from ceem_mc.formats import read_plan
            from ceem_mc.formats.kinds import is_own_instance
        self.files()
        stem = file_stem(instance.name)
        try:
            # The instances may lie in the same folder.
            files = [file for file in self._files_of(stem) if not is_own_instance(file, instance)]
            if not files:
                message = f"{self.name} has no plan for this instance, such as {stem}.json"
                return Outcome(message=message, failure="missing")
            if len(files) > 1:
                raise InputError(f"both {files[0].name} and {files[1].name} are plans; keep one")
            return Outcome(read_plan(files[0], instance))
        except InputError as error:
            return Outcome(message=f"a saved plan cannot be read: {error}", failure="crash")
