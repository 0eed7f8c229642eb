"""A benchmark folder's memory: its settings, its cases, and every finished run."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.jobs import Finished
from ceem_mc.benchmarks.study import Case, Study
from ceem_mc.formats.documents import check_format, result_from
from ceem_mc.formats.text import located
from ceem_mc.ground.errors import InputError
from ceem_mc.problem import Result

FORMAT, VERSION = "ceem-mc-benchmark", 1
FILE = "runs.sqlite"
_SCHEMA = """
create table if not exists study (manifest text not null);
create table if not exists cases (position integer primary key, document text not null);
create table if not exists runs (key text primary key, facts text not null, result blob not null);
"""


class Store:
    """Each run is one transaction under its own key, so a kill can neither lose nor double it."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self.folder = database, folder

    @classmethod
    @contextmanager
    def opened(cls, folder: Path) -> Iterator["Store"]:
        try:
            database = sqlite3.connect(folder / FILE, timeout=1)
            try:
                # The lock keeps a second run out, and lets the log work on network drives.
                database.execute("pragma locking_mode = exclusive")
                database.execute("pragma journal_mode = wal")
                database.execute("pragma synchronous = normal")
                database.executescript(_SCHEMA)
                yield cls(database, folder)
            finally:
                database.close()
        except sqlite3.Error as error:
            busy = "; is another run using it?" if "locked" in str(error) else ""
            raise InputError(f"cannot use {folder / FILE}: {error}{busy}") from None

    def manifest(self) -> dict[str, Any] | None:
        row = self._database.execute("select manifest from study").fetchone()
        if row is None:
            return None
        manifest: dict[str, Any] = json.loads(row[0])
        with located(self.folder):
            check_format(manifest, FORMAT, VERSION)
        return manifest

    def check(self, study: Study) -> None:
        """Refuse a folder that holds another study."""
        if manifest := self.manifest():
            settings = json.loads(json.dumps(study.identity()))
            _refuse_differences(self.folder, manifest["settings"], settings)

    def begin(self, study: Study, provenance: dict[str, Any]) -> None:
        if self.manifest():
            return
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "settings": study.identity(),
            **provenance,
        }
        cases = (
            (json.dumps([case.name, case.source, case.labels, case.known]),) for case in study.cases
        )
        with self._database:
            self._database.execute("insert into study values (?)", (json.dumps(manifest),))
            self._database.executemany("insert into cases (document) values (?)", cases)

    def cases(self) -> list[Case]:
        rows = self._database.execute("select document from cases order by position")
        return [Case(*json.loads(document)) for (document,) in rows]

    def add(self, run: Finished) -> None:
        with self._database:
            row = (run.key, json.dumps(run.facts), run.result)
            self._database.execute("insert or ignore into runs values (?, ?, ?)", row)

    def facts(self) -> dict[str, dict[str, Any]]:
        rows = self._database.execute("select key, facts from runs")
        return {key: json.loads(facts) for key, facts in rows}

    def result(self, key: str) -> Result:
        (packed,) = self._database.execute(
            "select result from runs where key = ?", (key,)
        ).fetchone()
        return result_from(json.loads(zlib.decompress(packed)))


def _refuse_differences(folder: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    # The instances' digest changes with nearly any setting, and says the least.
    named = [key for key in changed if key != "instances"]
    differences = [f"{key} was {old.get(key)!r} and is now {new.get(key)!r}" for key in named]
    if changed:
        raise InputError(
            f"{folder} holds a benchmark with other settings: "
            f"{'; '.join(differences) or 'the instances have changed'}. Use another --out"
        )
