"""The run so far as totals over consecutive stretches, in flat memory."""

from collections.abc import Sequence

import numpy as np

from advisor.space.arrays import Floats
from advisor.transformations.rows import Rows

_MOST_ROWS = 2_048


class Series:
    """When it is full, neighbouring rows merge, and later ones are twice as long.

    A row holds, for each name, the total of its values and their number, and then the totals of the controls.
    """

    def __init__(self, names: Sequence[str], controls: int, length: int) -> None:
        self.names, self.length = tuple(names), length
        self._stretch = length
        self._table: Floats = np.empty((0, 2 * len(names) + controls))
        self._waiting = self._table  # stretches that do not fill a row yet

    def __len__(self) -> int:
        return len(self._table)

    def add(self, stretches: Floats) -> None:
        self._waiting = np.vstack([self._waiting, stretches])
        while count := min(len(self._waiting) * self._stretch // self.length, _MOST_ROWS - len(self)):
            used = count * self.length // self._stretch
            self._table = np.vstack([self._table, _merged(self._waiting[:used], used // count)])
            self._waiting = self._waiting[used:]
            if len(self) == _MOST_ROWS:
                self._table, self.length = _merged(self._table, 2), 2 * self.length

    def rows(self, first: int = 0, size: int = 1) -> Rows:
        """Means per observation from row `first` on, `size` rows at a time. Spare rows are the earliest.

        Observations with no value (NaN) make a mean a ratio of totals. Its column is then the ratio's linear
        approximation, which has the same average and variance.
        """
        table = _merged(self._table[first + (len(self) - first) % size :], size)
        width = len(self.names)
        totals, counts = table[:, :width], table[:, width : 2 * width]
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios, usual = totals.sum(axis=0) / counts.sum(axis=0), counts.sum(axis=0) / len(table)
            means = (totals - ratios * (counts - usual)) / usual
        controls = table[:, 2 * width :] / (size * self.length)
        columns = dict(zip(self.names, np.ascontiguousarray(means.T), strict=True))
        return Rows(columns, controls, np.empty((len(table), 0)), np.arange(len(table)))

    def missing(self, name: str) -> int:
        """How many observations had no value of it."""
        return len(self) * self.length - int(self._table[:, len(self.names) + self.names.index(name)].sum())


def stretch_totals(values: Sequence[Floats], controls: Floats) -> Floats:
    """The table that `Series.add` takes. `values` has each name's observations, and `controls` its rows."""
    cut = np.array(values).reshape(len(values), len(controls), -1)
    return np.hstack([np.nansum(cut, axis=2).T, (~np.isnan(cut)).sum(axis=2).T, controls])


def _merged(table: Floats, size: int) -> Floats:
    merged: Floats = table.reshape(-1, size, table.shape[1]).sum(axis=1)
    return merged
