"""Reads text and TOML files as people really save them, and writes files safely."""

import codecs
import os
import re
import tomllib
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from advisor.errors import AdvisorError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 1_000_000_000
MAX_TOML_BYTES = 2_000_000
MAX_NESTING = 32

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LATIN_PAGES = ["cp1252", "cp1250"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]{0,40}")
_LONG_DOTTED_KEY = re.compile(
    rf"""^[ \t\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){{{MAX_NESTING}}}""", re.MULTILINE
)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The file's text, with no byte-order mark and with every line ending as a newline."""
    return decode(read_bytes(path), str(path), encoding)[0]


def read_toml(path: PathLike) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_TOML_BYTES), str(path))[0]
    too_deep = AdvisorError(f"{path} is nested more than {MAX_NESTING} levels deep. Flatten it.")
    # The parser takes quadratic time over one long key, so that is refused beforehand.
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep
    try:
        document = _parse_toml(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise AdvisorError(f"{path} is not valid TOML: {error}. Correct it there.") from None
    if _nested_beyond(document, MAX_NESTING):
        raise too_deep
    return document


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # text that was pasted from a page has no-break spaces
        return tomllib.loads(text.replace("\xa0", " "))


def write_atomically(path: PathLike, text: str) -> None:
    """Writes UTF-8. Whatever interrupts it, the file holds either all the old text or all the new."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".{os.urandom(8).hex()}.tmp"
    try:
        if target.exists() and not target.is_file():
            target.write_text(text, encoding="utf-8")  # a device or a pipe must not be replaced
            return
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise AdvisorError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder that exists and is writable."
        ) from None


def read_bytes(path: PathLike, limit: int = MAX_BYTES) -> bytes:
    file = Path(os.path.expanduser(path))
    if os.path.isdir(file):
        raise AdvisorError(f"{path} is a folder. Name a file inside it.")
    too_large = AdvisorError(f"{path} is larger than the limit of {limit / 1e6:,.0f} MB. Use a smaller file.")
    try:
        if file.stat().st_size > limit:
            raise too_large
        with file.open("rb") as stream:
            data = stream.read() if file.is_file() else stream.read(limit + 1)  # a pipe states no size
    except FileNotFoundError:
        raise AdvisorError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise AdvisorError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
    if len(data) > limit:
        raise too_large
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        encoding = _likeliest_code_page(data, name)
        notes = (
            f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, give --encoding, "
            "or save it as UTF-8.",
        )
    try:
        text = data.decode(encoding)
    except LookupError:
        raise AdvisorError(f"{encoding!r} is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError:
        raise AdvisorError(
            f"{name} is not valid {encoding} text. Give its --encoding, or save it again as UTF-8."
        ) from None
    if "\0" in text:
        raise AdvisorError(f"{name} is not a text file. Save it as plain text in UTF-8.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:  # in UTF-16, every other byte of plain letters and digits is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _likeliest_code_page(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    if b"\0" in data:
        raise AdvisorError(f"{name} is not a text file. Save it as plain text in UTF-8.")
    sample = b" ".join(match[0] for match in islice(_FOREIGN_WORD.finditer(data), 2000))
    candidates = _LATIN_PAGES
    # Other scripts fill whole words with high bytes. Scattered ones are accents, too few to judge by.
    if re.search(rb"[\x80-\xff]{4}", sample):
        matches = from_bytes(sample, cp_isolation=_LATIN_PAGES + _OTHER_PAGES, preemptive_behaviour=False)
        candidates = [match.encoding for match in matches]
    for encoding in candidates:
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    raise AdvisorError(f"The encoding of {name} is unclear. Give --encoding, or save it as UTF-8.")


def _nested_beyond(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_nested_beyond(child, levels - 1) for child in children)
