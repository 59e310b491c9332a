"""A file of finished work, filed under what was asked.

A procedure is a function of its seed, so it is resumed by running it again and looking the answers up.
"""

import json
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment
from advisor.experiments.fingerprint import fingerprint
from advisor.runner.codec import Unreadable, decode, encode

FORMAT = 1
_APPLICATION = 0x76724164  # "vrAd"
_AT_RISK = 0.5  # seconds for which finished work may wait to be saved
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE work (key TEXT, first INTEGER, last INTEGER, data BLOB, sum INTEGER, UNIQUE (key, last))",
)
_ANOTHER_FILE = "It was left as it is. Name another file, or delete it to start again."


def key_of(function: Callable[..., Any], **arguments: Any) -> str:
    """Names a computation, alike in every process."""
    return fingerprint(Experiment(function, params=arguments))[:24]


class Checkpoint:
    """An SQLite file, so a commit is whole or absent after a kill or a full disk. Values are zipped JSON.

    A value covers the replications `first` to `last`; one that covers none is a note.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        self._waiting: list[tuple[str, Sequence[Any]]] = []
        self._notes: dict[str, Any] = {}
        self._saved_at = time.monotonic()
        with self._explained():
            self._file = sqlite3.connect(self._path, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self._file.close()
                raise

    def claim(self, models: Sequence[str], seed: int | None, fresh: int) -> int:
        """The seed of the run, once it is sure that the file belongs to these models and this seed."""
        if (owner := self.note("owner")) is None:
            owner = {"models": list(models), "seed": fresh if seed is None else seed}
            self.write_note("owner", owner)
            self.save()
        if owner["models"] != list(models):
            raise self._refusal("is from another model, or from other parameters")
        if seed not in (None, owner["seed"]):
            raise self._refusal(f"is from seed {owner['seed']}, not seed {seed}")
        return int(owner["seed"])

    def note(self, key: str) -> Any:
        """None if there is none."""
        if key in self._notes:
            return self._notes[key]
        return found[1] if (found := self.find(key, -1)) else None

    def write_note(self, key: str, value: Any) -> None:
        self._notes[key] = value

    def find(self, key: str, replication: int) -> tuple[int, Any] | None:
        """The saved value that covers the replication, or else the next one, with its `first`."""
        query = "SELECT first, data FROM work WHERE key = ? AND last >= ? ORDER BY last LIMIT 1"
        with self._explained():
            row = self._file.execute(query, (key, replication)).fetchone()
            return row and (row[0], decode(json.loads(zlib.decompress(row[1]))))

    def add(self, key: str, first: int, last: int, value: Any) -> None:
        self._waiting.append(_insertion(key, first, last, value))

    def discard(self, key: str, first: int, last: int) -> None:
        """Drops the values that end among these replications."""
        self._waiting.append(("DELETE FROM work WHERE key = ? AND last BETWEEN ? AND ?", (key, first, last)))

    def save_if_due(self) -> None:
        if self._waiting and time.monotonic() - self._saved_at >= _AT_RISK:
            self.save()

    def save(self) -> None:
        changes = [*self._waiting, *(_insertion(key, -1, -1, value) for key, value in self._notes.items())]
        self._waiting, self._notes, self._saved_at = [], {}, time.monotonic()
        if changes:
            with self._explained():
                self._commit(changes)

    def close(self) -> None:
        try:
            self.save()
        finally:
            self._file.close()

    def _commit(self, changes: Sequence[tuple[str, Sequence[Any]]]) -> None:
        with self._file:
            self._file.execute("BEGIN IMMEDIATE")
            for statement, values in changes:
                self._file.execute(statement, values)

    def _open(self) -> None:
        application, version = self._pragma("application_id"), self._pragma("user_version")
        if not self._path.stat().st_size:
            return self._commit([(statement, ()) for statement in _SCHEMA])
        if application != _APPLICATION:
            raise self._refusal("is damaged, or is not a checkpoint")
        if version != FORMAT:
            raise self._refusal(
                f"has format {version}, and this version of the advisor reads format {FORMAT}"
            )
        whole = self._path.stat().st_size >= self._pragma("page_count") * self._pragma("page_size")
        rows = self._file.execute("SELECT key, first, last, CAST(data AS BLOB), sum FROM work")
        if not whole or self._pragma("integrity_check") != "ok" or any(_sum(*r[:4]) != r[4] for r in rows):
            raise self._refusal("is damaged")

    def _pragma(self, name: str) -> Any:
        return self._file.execute(f"PRAGMA {name}").fetchone()[0]

    def _refusal(self, reason: str) -> AdvisorError:
        return AdvisorError(f"The checkpoint {self._path} {reason}. {_ANOTHER_FILE}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise self._refusal(f"is from another version of the advisor ({error})") from None
        except (sqlite3.Error, UnicodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if not any(cause in name for cause in ("FULL", "IOERR", "CANTOPEN", "READONLY", "BUSY", "PERM")):
                raise self._refusal("is damaged, or is not a checkpoint") from None
            raise AdvisorError(
                f"The checkpoint {self._path} cannot be written: {error}. What it held is intact. Check that "
                "its folder exists and has room, and that no other run is using it. Then run this again."
            ) from None


def _insertion(key: str, first: int, last: int, value: Any) -> tuple[str, Sequence[Any]]:
    data = zlib.compress(json.dumps(encode(value), separators=(",", ":")).encode(), 1)
    row = key, first, last, data
    return "INSERT OR REPLACE INTO work VALUES (?, ?, ?, ?, ?)", (*row, _sum(*row))


def _sum(key: str, first: int, last: int, data: bytes | None) -> int:
    return zlib.crc32(data or b"", zlib.crc32(f"{key} {first} {last}".encode()))
