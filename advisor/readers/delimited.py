"""Splits the lines of a text file into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat
from typing import TypeAlias

from advisor.errors import AdvisorError
from advisor.readers.numbers import is_number

Record: TypeAlias = tuple[int, list[str]]  # a row's number in the file, and its cells

HEAD = 200  # rows that are looked at to find a file's layout
MAX_COLUMNS = 20_000
UNSPLIT = "\x1f"  # the delimiter of a file with one column

_MAX_LINE = 4_000_000
_CHUNK = 1 << 16
_SAMPLE = 50_000  # characters
_CANDIDATES = "\t;|,"  # the rarer in ordinary text, the earlier
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_END = "\x1e"


def split_text(text: str, source: str, delimiter: str | None) -> tuple[Iterator[Record], str]:
    """The rows that are not empty, and the delimiter that was used."""
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if delimiter is not None:
        delimiter = _checked(delimiter)
    else:
        delimiter = declared[1] if declared else _detect(filter(str.strip, _lines(text, source)))
    return split_rows(text, source, delimiter), delimiter


def split_rows(text: str, source: str, delimiter: str, first: int = 1) -> Iterator[Record]:
    """Those that are not empty, numbered from `first`."""
    if '"' in text or delimiter == " ":
        # Spaces before a quote must go. Otherwise they stay, since an outline is shown by them.
        return filled(_split_quoted(_lines(text, source), source, delimiter, f'{delimiter} "' in text, first))
    lines = chain.from_iterable(piece.removesuffix("\n").split("\n") for piece in pieces_of(text, source))
    return filled(enumerate(map(str.split, lines, repeat(delimiter)), first))


def split_again(records: Iterator[Record], source: str) -> tuple[Iterator[Record], str | None]:
    """Undoes a spreadsheet's putting each whole line in one cell. Gives the delimiter inside, if it did."""
    head = list(islice(records, HEAD))
    records = chain(head, records)
    if any("".join(cells[1:]).strip() for _, cells in head):
        return records, None
    delimiter = _detect(cells[0] for _, cells in head)
    if delimiter in (UNSPLIT, " "):
        return records, None
    inner = (
        (row, next(_split_quoted([",".join(cells).rstrip(",")], source, delimiter, True, row))[1])
        for row, cells in records
    )
    return filled(inner), delimiter


def filled(records: Iterable[Record]) -> Iterator[Record]:
    return (
        record for record in records if record[1] and (record[1][0].strip() or "".join(record[1]).strip())
    )


def _checked(delimiter: str) -> str:
    delimiter = _NAMED.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise AdvisorError(f"{delimiter!r} cannot be a delimiter. Give --delimiter one character, or tab.")
    return delimiter


def _lines(text: str, source: str) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, pieces_of(text, source)))


def pieces_of(text: str, source: str, start: int = 0) -> Iterator[str]:
    """Runs of whole lines, since all the lines at once would take several times the file's memory."""
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        if end - start > _CHUNK + _MAX_LINE:
            raise AdvisorError(
                f"{source} has a line of more than {_MAX_LINE:,} characters. Put each row on its own line."
            )
        yield text[start:end]
        start = end


def _split_quoted(
    lines: Iterable[str], source: str, delimiter: str, trim: bool, first: int = 1
) -> Iterator[Record]:
    # A quote that is never closed swallows every later line, and so also this last one.
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=trim or delimiter == " ")
    row = first
    try:
        for cells in reader:
            if cells == [_END]:
                return
            following = first + reader.line_num
            if following > row + 1 and _swallows_rows(cells, delimiter):
                break
            yield row, cells
            row = following
    except csv.Error:
        pass
    raise AdvisorError(
        f"In {source}, row {row} has a quotation mark that is not closed, or a cell of more than "
        f"{csv.field_size_limit():,} characters. Correct that row."
    )


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like whole rows, and not a remark."""
    width = max(len(cells) - 1, 2)
    return cells[-1].endswith(_END) or any(
        "\n" in cell and cell.count(delimiter) >= width * cell.count("\n") for cell in cells
    )


def _detect(lines: Iterable[str]) -> str:
    sample, size = [], 0
    for line in islice(lines, HEAD):
        sample.append(line[:_SAMPLE])
        size += len(line)
        if size > _SAMPLE and len(sample) >= 20:
            break
    fits = {delimiter: _fit(sample, delimiter) for delimiter in _CANDIDATES}
    best = max(fits, key=fits.__getitem__)
    if fits[best]:
        return best
    return " " if _fit([line.strip() for line in sample], " ") else UNSPLIT


def _fit(lines: list[str], delimiter: str) -> int:
    """How well a delimiter explains these lines: it splits them, splits them alike, and leaves numbers."""
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return 0
    split = [cells for cells in rows if len(cells) > 1]
    # Titles may outnumber the rows of a short table, but they come first.
    later = rows[len(rows) // 2 :]
    if not split or (3 * sum(len(cells) > 1 for cells in later) < len(later) and len(rows[-1]) < 2):
        return 0
    numbers = [sum(map(is_number, cells[:50])) for cells in split]
    if delimiter == " " and not any(numbers):
        return 0
    only_numbers = all(count == len(cells) for count, cells in zip(numbers, split, strict=True))
    if delimiter in ", " and only_numbers and len(split) < len(rows) and max(map(len, split)) == 2:
        return 0  # one column under its name, with decimal commas or spaced thousands
    return len(split) + max(Counter(map(len, split)).values()) + sum(numbers)
