"""The cells under a header, gathered into columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from advisor.errors import AdvisorError
from advisor.readers.blocks import Block
from advisor.readers.column import SEPARATOR, RowNumbers
from advisor.readers.delimited import MAX_COLUMNS

MAX_ROWS = 10_000_000
MAX_CELLS = 200_000_000

_FILLED = re.compile(r"[^\s\0]")


@dataclass(frozen=True)
class Grid:
    columns: list[str]  # each packed into one string
    rows: RowNumbers
    widths: RowNumbers  # how many cells each row had

    def cells(self, column: int) -> list[str]:
        return self.columns[column].split(SEPARATOR)

    def first_filled(self, column: int) -> int | None:
        """The position of a column's first cell that is not empty."""
        match = _FILLED.search(self.columns[column])
        return match and self.columns[column].count(SEPARATOR, 0, match.start())

    def start(self, column: int, count: int) -> list[str]:
        return self.columns[column].split(SEPARATOR, count)[:count]

    def tail(self, count: int) -> list[list[str]]:
        """The last rows, without spaces around their cells."""
        count = min(count, len(self.rows))
        ends = [packed.rsplit(SEPARATOR, count)[-count:] for packed in self.columns]
        return [[cell.strip() for cell in cells] for cells in zip(*ends, strict=True)]

    def without(self, positions: Sequence[int]) -> "Grid":
        if not positions:
            return self
        kept = np.ones(len(self.rows), dtype=bool)
        kept[list(positions)] = False
        # Most are at the end, so the cells above the first of them stay in one piece.
        first = min(positions)
        selectors = [True] * (first > 0) + kept[first:].tolist()
        parts = (packed.rsplit(SEPARATOR, len(kept) - first) for packed in self.columns)
        columns = [SEPARATOR.join(compress(cells, selectors)) for cells in parts]
        return Grid(columns, self.rows[kept], self.widths[kept])


def gather(blocks: Iterable[Block], width: int, source: str) -> Grid:
    """At least `width` columns. Narrow blocks are padded with empty cells."""
    pieces: list[list[str]] = [[] for _ in range(width)]
    rows, widths, count = [], [], 0
    for block in blocks:
        rows.append(block.rows)
        widths.append(block.widths)
        width = max(width, len(block.columns))
        require_within_limits(count + len(block.rows), width, source)
        while len(pieces) < width:
            pieces.append([SEPARATOR * (count - 1)] if count else [])
        blanks = [SEPARATOR * (len(block.rows) - 1)] * (width - len(block.columns))
        for piece, packed in zip(pieces, [*block.columns, *blanks], strict=True):
            piece.append(packed)
        count += len(block.rows)
    if not count:
        raise no_values(source)
    columns = []
    for piece in pieces:
        columns.append(SEPARATOR.join(piece))
        piece.clear()
    return Grid(columns, np.concatenate(rows), np.concatenate(widths))


def require_within_limits(rows: int, columns: int, source: str) -> None:
    sizes = {
        "columns": (columns, MAX_COLUMNS),
        "rows": (rows, MAX_ROWS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for unit, (size, limit) in sizes.items():
        if size > limit:
            raise AdvisorError(f"There are more {unit} in {source} than the limit of {limit:,}. Keep fewer.")


def no_values(source: str) -> AdvisorError:
    return AdvisorError(f"There are no rows of values in {source}. Add them under the column names.")
