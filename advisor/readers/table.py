"""The one reader of result tables, task lists and scenario files."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from advisor.errors import AdvisorError
from advisor.readers.blocks import Block, record_blocks, text_blocks
from advisor.readers.column import SEPARATOR, Column, RowNumbers, array_column, text_columns
from advisor.readers.delimited import Record, split_again, split_text
from advisor.readers.frames import named_arrays, object_texts
from advisor.readers.grid import Grid, gather, no_values, require_within_limits
from advisor.readers.header import clean_name, find_header
from advisor.readers.summaries import rows_to_leave_out, unlabelled_summaries
from advisor.readers.text import PathLike, decode, read_bytes
from advisor.readers.workbook import is_workbook, read_sheet

_UNNAMED = re.compile(r"(?:Unnamed: \d+)?")  # the second is what pandas calls one that it has read
_INDEX = re.compile(r"(?:[\d\s\0]++|\.0\b)++")
_INDEX_NOTE = "The unnamed first column was left out, as an index of the rows."
_IN_MEMORY = "the table"
_ROWS_SHOWN = 6
_NAMES_SHOWN = 40


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what messages call it
    columns: tuple[Column, ...]
    rows: RowNumbers  # of each row in the file, counted from 1
    layout_notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was guessed, left out or converted."""
        return self.layout_notes + tuple(note for column in self.columns for note in column.notes)

    @property
    def title(self) -> str:
        """What a report calls it."""
        return "table" if self.source == _IN_MEMORY else os.path.basename(self.source)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def column(self, name: str) -> Column:
        """Letter case, spaces, hyphens and underscores matter only where they tell two columns apart."""
        matches = self._matches(name)
        if len(matches) == 1:
            return matches[0]
        names = listed([repr(column.name) for column in matches or self.columns], _NAMES_SHOWN)
        if matches:
            raise AdvisorError(f"In {self.source}, {name!r} could be any of {names}. Write it exactly.")
        raise AdvisorError(f"There is no column {name!r} in {self.source}. The columns are: {names}.")

    def _matches(self, name: str) -> list[Column]:
        return [column for column in self.columns if column.name == name] or [
            column for column in self.columns if _folded(column.name) == _folded(name)
        ]


def read_table(
    source: Any,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> Table:
    """Reads a text file, a workbook, a DataFrame or a mapping of columns. What is not given is detected."""
    if decimal not in (None, ".", ","):
        raise AdvisorError(f"{decimal!r} cannot be the decimal mark. Give --decimal . or --decimal ,")
    if header_row is not None and not (isinstance(header_row, int) and header_row >= 0):
        raise AdvisorError("--header-row takes a row's number, counted from 1, or 0 if there is no header.")
    if isinstance(source, Table):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_memory(source, decimal)
    path = str(source)
    opened = _open(source, encoding, delimiter, decimal, sheet)
    delimiter, notes = opened.delimiter, opened.notes
    header, records = find_header(opened.records, path, header_row)
    blocks = opened.blocks(records)
    del opened, records  # so that the text is freed as soon as its last block is packed
    grid, left_out = _data_rows(gather(blocks, len(header.names), path), header.names, path)
    notes += header.notes + left_out
    table = _from_grid(grid, header.names, path, decimal, delimiter)
    if summaries := unlabelled_summaries(table.columns):
        notes += (
            f"Left out as a summary, from a row of means on: {name_rows(grid.rows[summaries].tolist())}.",
        )
        table = _from_grid(grid.without(summaries), header.names, path, decimal, delimiter)
    return replace(table, layout_notes=notes + table.layout_notes)


def _from_grid(
    grid: Grid, names: list[str], source: str, decimal: str | None, delimiter: str | None
) -> Table:
    packed, notes = _named_columns(grid, _fitted_names(grid, names, source, delimiter))
    if delimiter:
        notes += _short_rows(grid, names)
    return Table(source, tuple(text_columns(packed, grid.rows, source, decimal, delimiter)), grid.rows, notes)


@dataclass(frozen=True)
class _Opened:
    records: Iterator[Record]
    delimiter: str | None  # None for a workbook's cells
    notes: tuple[str, ...]
    blocks: Callable[[Iterator[Record]], Iterator[Block]]  # from the records under the header


def _open(
    path: PathLike, encoding: str | None, delimiter: str | None, decimal: str | None, sheet: str | int | None
) -> _Opened:
    """The content tells the format."""
    data, source = read_bytes(path), str(path)
    if is_workbook(data):
        rows, notes = read_sheet(data, source, sheet, decimal)
        return _Opened(*split_again(iter(rows), source), notes, record_blocks)
    if sheet is not None:
        raise AdvisorError(f"{path} is not a workbook, so it has no sheets. Leave out --sheet.")
    text, notes = decode(data, source, encoding)
    records, outer = split_text(text, source, delimiter)
    records, inner = split_again(records, source)

    def blocks(rest: Iterator[Record]) -> Iterator[Block]:
        for row, _ in islice(rest, 1):
            yield from text_blocks(text, source, outer, row)

    return _Opened(records, inner or outer, notes, record_blocks if inner else blocks)


def _data_rows(grid: Grid, names: list[str], source: str) -> tuple[Grid, tuple[str, ...]]:
    found = rows_to_leave_out(grid, names)
    notes = tuple(
        f"Left out as {kind}: {name_rows(grid.rows[where].tolist())}." for kind, where in found.items()
    )
    grid = grid.without([position for where in found.values() for position in where])
    if not len(grid.rows):
        raise no_values(source)
    return grid, notes


def _fitted_names(grid: Grid, names: list[str], source: str, delimiter: str | None) -> list[str]:
    """A name, perhaps empty, for every column. In a text file, values past the header mean shifted cells."""
    beyond = [grid.first_filled(column) for column in range(len(names), len(grid.columns))]
    overflowing = [position for position in beyond if position is not None]
    if names and delimiter and overflowing:
        if delimiter == "," or (grid.widths != len(names) + 1).any():
            raise AdvisorError(
                f"In {source}, row {grid.rows[min(overflowing)]} has more cells than the header. "
                f"Put quotes around any cell that holds a {delimiter!r}, or give --delimiter or --header-row."
            )
        return ["", *names]  # R writes no name over its row names
    return names + [""] * len(beyond)


def _named_columns(grid: Grid, names: list[str]) -> tuple[dict[str, str], tuple[str, ...]]:
    used = [
        i for i, name in enumerate(names) if not _UNNAMED.fullmatch(name) or grid.first_filled(i) is not None
    ]
    notes: tuple[str, ...] = ()
    if (
        len(used) > 1
        and any(names)
        and _UNNAMED.fullmatch(names[used[0]])
        and _INDEX.fullmatch(grid.columns[used[0]])
    ):
        notes = (_INDEX_NOTE,)
        del used[0]
    unique, renamed = _unique_names([names[i] or f"column {i + 1}" for i in used])
    return {name: grid.columns[i] for name, i in zip(unique, used, strict=True)}, notes + renamed


def _unique_names(names: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    taken, counts = set(names), dict.fromkeys(names, 0)
    unique, changed = [], []
    for name in names:
        counts[name] += 1
        if counts[name] > 1:
            while f"{name} ({counts[name]})" in taken:
                counts[name] += 1
            name = f"{name} ({counts[name]})"
            changed.append(repr(name))
        unique.append(name)
    note = f"Some columns share a name, so the later ones are called {listed(changed, _ROWS_SHOWN)}."
    return unique, (note,) if changed else ()


def _short_rows(grid: Grid, names: list[str]) -> tuple[str, ...]:
    width = max((i + 1 for i, name in enumerate(names) if name), default=0)
    short = grid.rows[grid.widths < width].tolist()
    return (f"Cells missing from the end of {name_rows(short)} were read as empty.",) if short else ()


def _from_memory(source: Any, decimal: str | None) -> Table:
    label = _IN_MEMORY
    arrays = named_arrays(source)
    if not arrays or not len(arrays[0][1]):
        raise no_values(label)
    rows = np.arange(1, len(arrays[0][1]) + 1)
    require_within_limits(len(rows), len(arrays), label)
    notes: tuple[str, ...] = ()
    if len(arrays) > 1 and _UNNAMED.fullmatch(arrays[0][0]) and arrays[0][1].dtype.kind in "iu":
        arrays, notes = arrays[1:], (_INDEX_NOTE,)
    names, renamed = _unique_names([clean_name(name) for name, _ in arrays])
    columns = []
    for name, (_, values) in zip(names, arrays, strict=True):
        if values.dtype.kind in "biuf":
            columns.append(array_column(name, values))
        else:
            packed = SEPARATOR.join(object_texts(values, decimal))
            columns += text_columns({name: packed}, rows, label, decimal, None)
    return Table(label, tuple(columns), rows, notes + renamed)


def name_rows(rows: Sequence[int]) -> str:
    """As in "row 3" or "rows 3, 8"."""
    return f"row{'s' * (len(rows) > 1)} {listed(rows, _ROWS_SHOWN)}"


def listed(items: Sequence[object], most: int) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()
