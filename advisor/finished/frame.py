"""A table's columns as arrays, and the grouping of its rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.readers.column import Column
from advisor.readers.table import Table
from advisor.space.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Frame:
    """A column of `words` holds a number for each different word."""

    columns: Mapping[str, Floats]
    words: Collection[str]
    rows: Ints  # where each is in the file

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Ints | Bools) -> "Frame":
        columns = {name: values[which] for name, values in self.columns.items()}
        return Frame(columns, self.words, self.rows[which])

    def varies(self, name: str) -> bool:
        values = self.columns[name]
        return bool(np.fmin.reduce(values) < np.fmax.reduce(values))

    def is_fixed(self, name: str, groups: Ints) -> bool:
        """Whether the column has at most one value in each group."""
        return np.array_equal(*extremes(self.columns[name], groups), equal_nan=True)

    def groups(self, names: Sequence[str]) -> Ints:
        """A number from 0 for each combination of these columns' values, in their ascending order."""
        groups: Ints = np.zeros(len(self), int)
        for count, name in enumerate(names):
            own = codes_of(self.columns[name])
            groups = codes_of(groups * (own.max() + 1) + own) if count else own
        return groups

    def averaged(self, groups: Ints) -> "Frame":
        """A row for each group, with the mean of the cells that are filled. Text is that of its first row."""
        first = self.take(np.unique(groups, return_index=True)[1])
        means = {
            name: _means(values, groups) for name, values in self.columns.items() if name not in self.words
        }
        return replace(first, columns={**first.columns, **means})


def frame_of(table: Table, needed: Collection[str]) -> Frame:
    """The `needed` columns must hold numbers. Any other that has a bad cell is kept as text."""
    columns, words = {}, []
    for column in table.columns:
        if column.name in needed:
            columns[column.name] = _finite(column, table)
        elif column.problem or np.isinf(column.numbers()).any():
            places = {word: place for place, word in enumerate(dict.fromkeys(column.text))}
            words.append(column.name)
            columns[column.name] = np.fromiter(map(places.__getitem__, column.text), float, len(table))
        else:
            columns[column.name] = column.numbers()
    return Frame(columns, words, table.rows)


def codes_of(values: Floats | Ints) -> Ints:
    return np.unique(values, return_inverse=True)[1]


def extremes(values: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """The least and the greatest in each group. NaN where it has no value."""
    low, high = np.full((2, groups.max() + 1), np.nan)
    np.fmin.at(low, groups, values)
    np.fmax.at(high, groups, values)
    return low, high


def _means(values: Floats, groups: Ints) -> Floats:
    """From each group's least value, so that a constant comes out exactly."""
    low, filled = extremes(values, groups)[0], ~np.isnan(values)
    excess = np.bincount(groups, np.where(filled, values - low[groups], 0.0))
    return np.asarray(low + excess / np.maximum(np.bincount(groups, filled), 1))


def _finite(column: Column, table: Table) -> Floats:
    values = column.numbers()
    if (infinite := np.isinf(values)).any():
        raise AdvisorError(
            f"In {table.source}, row {table.rows[infinite.argmax()]}, column {column.name!r}: the value is "
            "infinite, so the column has no mean. Correct it, or leave the cell empty."
        )
    return values
