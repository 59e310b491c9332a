"""What advice and comparisons share: they can be saved, reported and shown in a notebook."""

import os
import sys
from collections.abc import Hashable
from functools import cached_property
from pathlib import Path
from typing import Any

from advisor.comparison.verdict import Verdict
from advisor.errors import AdvisorError
from advisor.readers.text import PathLike, write_atomically
from advisor.reports.comparison import comparison_text
from advisor.reports.document import Record, with_saved
from advisor.reports.layout import showable
from advisor.reports.page.exports import renderer_for
from advisor.reports.page.html import notebook_html
from advisor.reports.records.comparison import comparison_record
from advisor.saved.file import write_record
from advisor.saved.packing import pack


class Keepable:
    """Reports are drawn from the record alone, so they are the same after `load`."""

    @cached_property
    def _record(self) -> Record:
        raise NotImplementedError

    def _packed(self) -> dict[str, Any]:
        """What `load` needs beside the record."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Writes a JSON file, for `load` and `advisor report`."""
        require_writable(path)
        write_record(path, with_saved(self._record, **self._packed()))

    def report(self, path: PathLike) -> None:
        """Writes one self-contained page (.html), or its tables (.md or .csv)."""
        require_writable(path)
        write_atomically(path, renderer_for(path)(self._record))

    def _repr_html_(self) -> str:
        return notebook_html(self._record)


class KeepableComparison(Keepable):
    _verdict: Verdict
    _keys: dict[str, Any]

    @cached_property
    def _record(self) -> Record:
        return comparison_record(self._verdict)

    def _packed(self) -> dict[str, Any]:
        keys = [key for key in self._keys.values() if _is_plain(key)]
        return {"values": pack({"verdict": self._verdict, "keys": keys})}

    def __str__(self) -> str:
        return showable(comparison_text(self._verdict), sys.stdout)


def note_command(found: Keepable, command: str) -> None:
    """Its reports will give this as the way to repeat it."""
    found._record = with_saved(found._record, command=command)


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise AdvisorError(
            f"{path!r} is not the path of a file. Give one such as 'bank.json' or 'bank.html'."
        )


def require_writable(path: PathLike) -> None:
    require_path(path)
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.isdir(target) or str(path).endswith(("/", os.sep)):
        raise AdvisorError(f"Cannot write {path}: it is a folder. Name a file inside it.")
    if not os.path.isdir(target.parent):
        raise AdvisorError(f"Cannot write {path}: its folder does not exist. Make it, or name another.")
    # A file is replaced through its folder. A device or a pipe is written to as it is.
    places = [target.parent]
    if os.path.exists(target):
        places = [target, target.parent] if os.path.isfile(target) else [target]
    if not all(os.access(place, os.W_OK) for place in places):
        raise AdvisorError(f"Cannot write {path}: permission is denied. Name a file in a writable folder.")


def _is_plain(key: Hashable) -> bool:
    """Any other key comes back as its text."""
    return all(map(_is_plain, key)) if type(key) is tuple else isinstance(key, str | int | float | None)
