"""Applies a plan's estimator to rows, and keeps only what the interval needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.estimation.adjustment import Coefficients, control_matrix
from advisor.estimation.sums import Groups, Piece, merge, summarise
from advisor.space.arrays import Floats, Ints
from advisor.space.statistic import Statistic
from advisor.transformations.plan import LIKELIHOOD, Plan
from advisor.transformations.rows import Rows
from advisor.transformations.strata import stratum_numbers


@dataclass(frozen=True)
class Summary:
    """One statistic so far: sums, or the rows themselves where the estimator needs them."""

    groups: Groups
    pieces: tuple[Piece, ...] = ()

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(merge(self.groups, other.groups), self.pieces + other.pieces)


def add_summaries(first: Sequence[Summary], second: Sequence[Summary]) -> list[Summary]:
    return [one + other for one, other in zip(first, second, strict=True)]


def provisional_centre(statistic: Statistic, rows: Rows) -> float:
    """Near the answer, so that sums of powers lose no digits. It cancels out of the estimate."""
    values = statistic.response(rows.columns[statistic.output])
    values = values[~np.isnan(values)]
    return float(values[0] + np.mean(values - values[0])) if len(values) else 0.0


@dataclass(frozen=True)
class Reducer:
    """Small and self-contained, so that it can go to wherever the rows are made.

    A run with no value stays in the sample with a response of 0, and the estimate is divided by the share of
    runs that have one. Dropping such runs would spoil the controls, whose means hold over all runs.
    """

    plan: Plan
    statistics: tuple[Statistic, ...]
    centres: tuple[float, ...]
    coefficients: Coefficients | None = None

    def __call__(self, rows: Rows) -> list[Summary]:
        dependence = self.plan.dependence
        groups = rows.units if dependence.open_units else stratum_numbers(self.plan.auxiliary.strata, rows)
        return self.summaries(rows, groups)

    def summaries(self, rows: Rows, groups: Ints) -> list[Summary]:
        unit_size = self.plan.dependence.unit_size
        return [
            Summary({}, (piece,)) if self.keeps_rows(item) else Summary(summarise(piece, centre, unit_size))
            for item, centre, piece in zip(
                self.statistics, self.centres, self.pieces(rows, groups), strict=True
            )
        ]

    @property
    def fits_on_own_rows(self) -> bool:
        return self.plan.estimator.fitting in ("sample", "jackknife") and self.plan.control_count > 0

    def keeps_rows(self, statistic: Statistic) -> bool:
        return statistic.kind == "quantile" or self.fits_on_own_rows

    def responses(self, rows: Rows) -> Floats:
        """Before any fitted control: rows × statistics."""
        return np.column_stack([self._columns(index, rows)[0][0] for index in range(len(self.statistics))])

    def pieces(self, rows: Rows, groups: Ints) -> list[Piece]:
        auxiliary, adjustments = self.plan.auxiliary, None
        if self.coefficients is not None:
            strata = stratum_numbers(auxiliary.strata, rows)
            adjustments = self.coefficients.adjustments(control_matrix(auxiliary, rows), strata, rows.units)
        pieces = []
        for index, statistic in enumerate(self.statistics):
            columns, raw = self._columns(index, rows)
            if adjustments is not None:
                columns[0] -= adjustments[:, index]
            if statistic.kind == "quantile":
                raw = rows.columns[statistic.output]
            elif self.fits_on_own_rows:
                columns = np.vstack([columns, control_matrix(auxiliary, rows).T])
            pieces.append(Piece(columns, raw, rows.columns.get(LIKELIHOOD), groups))
        return pieces

    def is_conditioned(self, statistic: Statistic) -> bool:
        return any(item.statistic.label == statistic.label for item in self.plan.auxiliary.conditioning)

    def _columns(self, index: int, rows: Rows) -> tuple[Floats, Floats]:
        statistic = self.statistics[index]
        raw = statistic.response(rows.columns[statistic.output])
        response = rows.columns[statistic.conditioned] if self.is_conditioned(statistic) else raw
        columns = np.ones((2, len(rows)))
        np.subtract(response, self.centres[index], out=columns[0])
        absent = np.isnan(response)
        if absent.any():
            columns[:, absent] = 0.0
        if LIKELIHOOD in rows.columns:
            columns[0] *= rows.columns[LIKELIHOOD]
            columns[1] = 1 - absent * rows.columns[LIKELIHOOD]
        for offset in self.plan.estimator.offsets:
            if offset.label == statistic.label:
                control = offset.control
                centred = rows.controls[:, control] if isinstance(control, int) else control.centred(rows)
                columns[0] -= offset.coefficient * centred
        return columns, raw
