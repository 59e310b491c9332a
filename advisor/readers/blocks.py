"""Turns runs of rows into columns. Regular lines of text skip the step of a list for each row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from advisor.readers.column import SEPARATOR, RowNumbers
from advisor.readers.delimited import Record, pieces_of, split_rows

_ROWS = 128  # their cells stay in the processor's cache while they are packed
_BLANK_CELL = re.compile(r"\0\s*\0")


@dataclass(frozen=True)
class Block:
    columns: Sequence[str]  # each packed into one string
    rows: RowNumbers
    widths: RowNumbers  # how many cells each row had


def record_blocks(records: Iterator[Record]) -> Iterator[Block]:
    """Short rows are padded with empty cells."""
    while some := list(islice(records, _ROWS)):
        numbers, lines = zip(*some, strict=True)
        columns = list(map(SEPARATOR.join, zip_longest(*lines, fillvalue="")))
        yield Block(columns, np.array(numbers), np.array(list(map(len, lines))))


def text_blocks(text: str, source: str, delimiter: str, row: int) -> Iterator[Block]:
    """The rows from this one on that are not empty."""
    start = 0
    for _ in range(row - 1):
        start = text.index("\n", start) + 1
    for piece in pieces_of(text, source, start):
        lines = piece if piece.endswith("\n") else piece + "\n"
        count = lines.count("\n")
        if columns := _regular_columns(lines, count, delimiter):
            yield Block(columns, np.arange(row, row + count), np.full(count, len(columns)))
        elif '"' not in piece:
            yield from record_blocks(split_rows(piece, source, delimiter, row))
        else:  # a quoted cell may run on into the next piece
            yield from record_blocks(split_rows(text[start:], source, delimiter, row))
            return
        start, row = start + len(piece), row + count


def _regular_columns(lines: str, count: int, delimiter: str) -> list[str]:
    """Nothing, unless every line has as many cells, begins with a filled one, and is simply quoted."""
    cells = lines.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    stride = len(cells) // count
    if len(cells) % count or cells[stride - 1 :: stride].count("\n") != count:
        return []
    columns = [_unquoted(SEPARATOR.join(cells[first::stride]), count) for first in range(stride - 1)]
    if any('"' in column for column in columns) or _BLANK_CELL.search(f"\0{columns[0]}\0"):
        return []
    return [] if delimiter == " " and "" in cells else columns


def _unquoted(packed: str, count: int) -> str:
    """Without its quotes, if every cell has a pair around it."""
    if not (packed.startswith('"') and packed.endswith('"')):
        return packed
    bare = packed[1:-1].replace('"\0"', SEPARATOR)
    return bare if len(bare) == len(packed) - 2 * count else packed
