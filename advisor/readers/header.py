"""Finds the row that names a table's columns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice, pairwise

from advisor.errors import AdvisorError
from advisor.readers.delimited import HEAD, Record
from advisor.readers.numbers import MISSING, is_number

_BEHAVIORSPACE = "[run number]"  # NetLogo's header, under a small table of its own about the world
_COMPARED = 50  # columns are enough to tell a header from a title
_PROSE = re.compile("[ :]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True)
class Header:
    names: list[str]  # empty where a column has none, and none at all without a header
    notes: tuple[str, ...] = ()


def find_header(records: Iterator[Record], source: str, row: int | None) -> tuple[Header, Iterator[Record]]:
    """The header, and the rows under it. `row` is its number if that is known, or 0 if there is none."""
    if row == 0:
        return Header([]), records
    if row is not None:
        records = dropwhile(lambda record: record[0] < row, records)
        number, cells = next(records, (0, []))
        if number != row:
            raise AdvisorError(f"Row {row} of {source} is empty. Give --header-row the row of column names.")
        return Header(_names(cells)), records
    head = list(islice(records, HEAD))
    if not head:
        raise AdvisorError(f"{source} is empty. It needs a row of column names, and rows of values.")
    position = _likeliest(head)
    number, cells = head[position]
    notes: tuple[str, ...] = ()
    if position:
        notes = (
            f"Row {number} was taken as the header, and the rows above it were left out (--header-row).",
        )
    if cells[0] == "#" and len(cells) == len(head[-1][1]) + 1:  # numpy's mark, over columns split at spaces
        cells = cells[1:]
    if not _lacks_names(head[position], source):
        return Header(_names(cells), notes), chain(head[position + 1 :], records)
    note = f"{source} has no header, so its columns were named by number (--header-row)."
    return Header([], (note,)), chain(head, records)


def clean_name(cell: str) -> str:
    return " ".join(_INVISIBLE.sub("", cell).split())


def _names(cells: list[str]) -> list[str]:
    names = [clean_name(cell) for cell in cells]
    return [names[0].removeprefix("# "), *names[1:]] if not names[0].startswith("# of ") else names


def _likeliest(head: list[Record]) -> int:
    """The first row with words in the most of the columns that the later rows use."""
    rows = [[cell.strip() for cell in cells[:_COMPARED]] for _, cells in head]
    for position, cells in enumerate(rows):
        if _BEHAVIORSPACE in map(str.lower, cells[:2]):
            return position
    later = rows[len(rows) // 2 :]
    counts = Counter(column for cells in later for column, cell in enumerate(cells) if cell)
    used = {column for column, count in counts.items() if 3 * count >= len(later)}
    cover = [[cell for column, cell in enumerate(cells) if cell and column in used] for cells in rows]
    words = [sum(map(_could_be_name, cells)) for cells in cover]
    # Two rows of values end the search, or a row of totals under them could pass for the header.
    values = [len(cells) > max(count, 2, len(used) / 2) for cells, count in zip(cover, words, strict=True)]
    end = next((i + 1 for i, pair in enumerate(pairwise(values)) if all(pair)), len(rows))
    best = max(range(end), key=words.__getitem__)
    # Over a narrow table of numbers, a title may be as wide as the header.
    while len(used) <= 2 and words[-1] < words[best] == words[best + 1]:
        prose = len(used) == 1 or head[best + 1][0] > head[best][0] + 1 or _PROSE.search(rows[best][0])
        if not prose or not all(cell[0].isalpha() for cell in cover[best + 1]):
            break
        best += 1
    return best


def _could_be_name(cell: str) -> bool:
    is_unit = cell.startswith("(") and cell.endswith(")")
    return not (is_unit or is_number(cell) or cell.lower() in MISSING)


def _lacks_names(record: Record, source: str) -> bool:
    row, cells = record[0], [cell.strip() for cell in record[1] if cell.strip()]
    numbers = list(filter(is_number, cells))
    if 2 * len(numbers) <= len(cells) or cells == [
        str(i) for i in range(len(cells))
    ]:  # as pandas numbers them
        return False
    if cells[0].lower() == _BEHAVIORSPACE:
        raise AdvisorError(
            f"{source} has a column for each run. Export BehaviorSpace's table output instead."
        )
    if len(numbers) == len(cells) and not all(map(str.isdigit, cells)):
        return True
    raise AdvisorError(
        f"Row {row} of {source} holds mostly numbers, so it may not be the header. Give --header-row {row} "
        "if it is, another row's number, or 0 if there is no header."
    )
