"""Reads cells of predecessors, such as "A, B" or "12FS+3 days; 14SS-1 day"."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from advisor.errors import AdvisorError
from advisor.networks.graph import LINK_TYPES
from advisor.readers.numbers import MISSING

_LINK = re.compile(
    r"""(?P<name>.+?) [\s:(\[]* (?P<type>FS|SS|FF|SF)? [\s:]*
    (?P<lag>[-+−] \s? \d*[.,]?\d+ \s? (?P<unit>%|[^\W\d_]+)? \??)? [)\]]?""",
    re.VERBOSE | re.IGNORECASE,
)
_LONGEST_LINK = 200
_SEPARATORS = tuple(
    re.compile(pattern)
    for pattern in (
        r"[;|\n]",
        r",(?!\d+\s?(?:%|[a-z]+\b))|(?<!\d),",  # but not the decimal comma of a lag
        r",",
        r"\s(?:and|&)\s|[&/]",
        r"(?<![-+\s])\s+(?![-+\s]|(?:FS|SS|FF|SF)\b|(?:days?|wks?|weeks?|hrs?|hours?)\b)",
    )
)
_NOBODY = MISSING | {"0", "nil", "start", "--", "[]"}


class WrittenLink(NamedTuple):
    """`name` is an id, unless no task answers to it. The type and lag are empty where none was written."""

    name: str
    type: str = ""
    lag: str = ""


class LinkReader:
    """Tasks are known by their ids, and failing that by `aliases`, such as their names."""

    def __init__(self, ids: Sequence[str], aliases: Sequence[Mapping[str, str]], decimal: str | None) -> None:
        self._decimal = decimal
        self._ids = set(ids)
        self._loosely: dict[str, str | None] = {}
        for spellings in reversed([{name: name for name in ids}, *aliases]):
            found: dict[str, str | None] = {}
            for name, spelling in spellings.items():
                found[_loose(spelling)] = None if _loose(spelling) in found else name  # shared, so no use
            self._loosely |= found

    def read(self, cell: str, separators: Sequence[re.Pattern[str]] = _SEPARATORS) -> list[WrittenLink]:
        """A name may hold commas or spaces, so a cell is split no further than it must be."""
        cell = cell.strip()
        for text in (cell, cell.strip("[]{}'\" ")):
            if link := self._one(text):
                return [link]
        if text.lower() in _NOBODY:
            return []
        if not separators:
            return [WrittenLink(text)]
        links = [link for part in separators[0].split(cell) for link in self.read(part, separators[1:])]
        # Where no word is known, the message should name the whole and not its first word.
        if len(separators) == 1 and not any(link.name in self._ids for link in links):
            return [WrittenLink(text)]
        return links

    def knows(self, name: str) -> bool:
        return name in self._ids

    def _find(self, text: str) -> str | None:
        return text if text in self._ids else self._loosely.get(_loose(text)) if text else None

    def _one(self, text: str) -> WrittenLink | None:
        if name := self._find(text):
            return WrittenLink(name)
        match = _LINK.fullmatch(text) if len(text) < _LONGEST_LINK else None
        if match is None or not (name := self._find(match["name"])):
            return None
        kind, lag = (match["type"] or "").upper(), match["lag"] or ""
        if not kind and not match["unit"] and (name.isdigit() or not lag.startswith("+")):
            return None  # "3-5" and "A-1" are more likely a range and a mistyped id than lags
        if "," in lag and not match["unit"] and self._decimal != ",":
            return None  # "3FS+1,5" lists two links
        return WrittenLink(name, kind, lag)


def link_type(cell: str) -> str:
    """From "SS" or "start to start". An empty cell means FS."""
    kind = "".join(word[0] for word in re.findall("start|finish", cell.lower())) or cell
    if cell.lower() in MISSING:
        return "FS"
    if kind.upper() not in LINK_TYPES:
        raise AdvisorError(f"{cell!r} is not a type of link. Use one of {', '.join(LINK_TYPES)}.")
    return kind.upper()


def _loose(text: str) -> str:
    """Without what spreadsheets and typists change: case, spacing, leading zeros and a final ".0"."""
    if whole := re.fullmatch(r"0*(\d+)(?:\.0)?", text):
        return whole[1]
    return " ".join(text.casefold().split())
