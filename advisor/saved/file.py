"""A saved file: the record as JSON, with a checksum."""

import hashlib
import json
from typing import Any

from advisor.errors import AdvisorError
from advisor.readers.text import PathLike, read_bytes, write_atomically
from advisor.reports.document import FORMAT, Record

_AGAIN = "Use another copy, or save it again."


def write_record(path: PathLike, record: Record) -> None:
    write_atomically(path, json.dumps(record | {"sha256": _digest(record)}, indent=1, allow_nan=False) + "\n")


def read_record(path: PathLike) -> Record:
    record = _parsed(path)
    if not isinstance(record, dict) or type(version := record.get("format")) is not int:
        raise _foreign(path)
    if version > FORMAT:
        raise AdvisorError(
            f"{path} has format {version}, from a newer version of the advisor. This one reads format "
            f"{FORMAT}. Upgrade vr-advisor."
        )
    if "saved" not in record and "sha256" not in record:
        raise _foreign(path)
    if record.pop("sha256", None) != _digest(record):
        raise AdvisorError(f"{path} is damaged, or was edited: its checksum does not match. {_AGAIN}")
    return record


def _parsed(path: PathLike) -> Any:
    data = read_bytes(path)
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        if data.strip() and not data.lstrip().startswith(b"{"):
            raise _foreign(path) from None
        raise AdvisorError(f"{path} is damaged or cut short: it is not complete JSON. {_AGAIN}") from None


def _foreign(path: PathLike) -> AdvisorError:
    return AdvisorError(
        f"{path} is not saved advice or a saved comparison. Give a file that --save or save() wrote; "
        "what --json prints is not enough."
    )


def _digest(record: Record) -> str:
    """Of the content, so that other line endings or indentation do no harm."""
    return hashlib.sha256(json.dumps(record, separators=(",", ":")).encode()).hexdigest()
