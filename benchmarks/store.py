"""A benchmark folder's memory: what was asked for, every finished run, and those set aside."""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ceem_mc.benchmarks.contents import Contents, Definition, Request, version_of
from ceem_mc.benchmarks.migration import from_version_1, with_value
from ceem_mc.benchmarks.running.jobs import Finished
from ceem_mc.benchmarks.study import Case
from ceem_mc.formats.own.documents import check_format
from ceem_mc.formats.remarks import located
from ceem_mc.ground.errors import InputError
from ceem_mc.ground.files import make_folder, write_text

FORMAT, VERSION = "ceem-mc-benchmark", 4
FILE = "runs.sqlite"
COPY_HINT = (
    f"If it was copied from a run that was killed or still going, also copy any {FILE}-journal "
    f"or {FILE}-wal that lay beside it"
)
_SCHEMA = """
create table if not exists study (manifest text not null);
create table if not exists cases (position integer primary key, document text not null);
create table if not exists runs (key text primary key, facts text not null, result blob not null);
create table if not exists set_aside (
    key text, version text, facts text not null, result blob not null,
    method text not null, definition text not null, primary key (key, version)
);
"""
Facts = dict[str, Any]


def certificate_in(folder: Path, key: str) -> Path:
    """A file of its own, so that any checker can read it."""
    return folder / "certificates" / f"{key}.jsonl"


class Store:
    """A run is committed under its own key as it finishes, so a kill cannot tear or double it."""

    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self.folder = database, folder

    @classmethod
    @contextmanager
    def opened(cls, folder: Path) -> Iterator["Store"]:
        try:
            database = sqlite3.connect(folder / FILE, timeout=1)
            try:
                tables = {name for (name,) in database.execute("select name from sqlite_master")}
                if tables and not tables >= {"study", "cases", "runs"}:
                    raise InputError(f"{folder / FILE} is a database, but not a study's")
                # The lock keeps a second run out.
                database.execute("pragma locking_mode = exclusive")
                # Unlike a write-ahead log, this leaves each finished run in the file itself.
                database.execute("pragma journal_mode = delete")
                database.execute("pragma synchronous = normal")
                database.executescript(f"begin exclusive; {_SCHEMA} commit;")
                yield cls(database, folder)
            finally:
                database.close()
        except sqlite3.Error as error:
            hint = "; is another run using it?" if "locked" in str(error) else ""
            hint = f". {COPY_HINT}" if "malformed" in str(error) else hint
            raise InputError(f"cannot use {folder / FILE}: {error}{hint}") from None

    def contents(self, case_type: Callable[[str], type[Case]]) -> Contents:
        """`case_type` gives the class of a suite's cases."""
        row = self._database.execute("select manifest from study").fetchone()
        if row is None:
            return Contents()
        manifest = json.loads(row[0])
        with located(self.folder):
            check_format(manifest, FORMAT, VERSION)
        rows = self._database.execute("select document from cases order by position")
        kind = case_type(manifest["settings"]["suite"])
        constraints = manifest["settings"].get("constraints_digest", "")
        cases = [
            kind(name, source, labels, known and with_value(known), constraints)
            for name, source, labels, known in (json.loads(document) for (document,) in rows)
        ]
        if manifest["version"] == 1:
            manifest = from_version_1(manifest, len(cases))
        requests = [Request(**request) for request in manifest["requests"]]
        return Contents(manifest["settings"], cases, manifest["methods"], requests).anonymous()

    def grow(self, old: Contents, new: Contents, changed: Iterable[str]) -> None:
        """Record the new contents, and set aside the runs of the methods that have changed.

        If a method has changed back, its earlier runs return.
        """
        manifest = {"format": FORMAT, "version": VERSION, "settings": new.settings}
        manifest |= {"methods": new.methods, "requests": [vars(each) for each in new.requests]}
        cases = (
            (json.dumps([c.name, c.source, c.labels, c.known], default=str),) for c in new.cases
        )
        with self._database as database:
            for name in changed:
                keys = {planned.key for planned in old.planned() if planned.method == name}
                self._swap(name, keys, old.methods[name], new.methods[name])
            database.execute("delete from study")
            database.execute("insert into study values (?)", (json.dumps(manifest),))
            database.execute("delete from cases")
            database.executemany("insert into cases (document) values (?)", cases)

    def _swap(self, name: str, keys: set[str], old: Definition, new: Definition) -> None:
        database, returning = self._database, (name, version_of(new))
        database.executemany(
            "insert or replace into set_aside select key, ?, facts, result, ?, ? from runs "
            "where key = ?",
            ((version_of(old), name, json.dumps(old), key) for key in keys),
        )
        database.executemany("delete from runs where key = ?", ((key,) for key in keys))
        whose = "from set_aside where method = ? and version = ?"
        database.execute(f"insert into runs select key, facts, result {whose}", returning)
        database.execute(f"delete {whose}", returning)

    def add(self, runs: Sequence[Finished]) -> None:
        for run in runs:
            if run.certificate is not None:
                make_folder((file := certificate_in(self.folder, run.key)).parent)
                write_text(file, zlib.decompress(run.certificate).decode())
        with self._database:
            rows = ((run.key, json.dumps(run.facts), run.result) for run in runs)
            self._database.executemany("insert or replace into runs values (?, ?, ?)", rows)

    def facts(self) -> dict[str, Facts]:
        rows = self._database.execute("select key, facts from runs")
        return {key: with_value(json.loads(facts)) for key, facts in rows}

    def set_aside(self) -> dict[tuple[str, str], dict[str, Facts]]:
        """For each method and earlier definition, as JSON, its runs' facts by key."""
        versions: dict[tuple[str, str], dict[str, Facts]] = {}
        query = "select method, definition, key, facts from set_aside order by rowid"
        for method, definition, key, facts in self._database.execute(query):
            versions.setdefault((method, definition), {})[key] = with_value(json.loads(facts))
        return versions

    def document(self, key: str) -> dict[str, Any]:
        query = "select result from runs where key = ?"
        return dict(
            json.loads(zlib.decompress(self._database.execute(query, (key,)).fetchone()[0]))
        )
