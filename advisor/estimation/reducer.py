"""Applies a plan's estimator to rows, and keeps only what the interval needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.estimation.adjustment import Coefficients, control_matrix
from advisor.estimation.sums import Groups, Piece, merge, summarise
from advisor.estimation.weights import WeightSummary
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
    terms: WeightSummary | None = None  # of weight times response, where runs are weighted

    def __add__(self, other: "Summary") -> "Summary":
        terms = self.terms + other.terms if self.terms and other.terms else None
        return Summary(merge(self.groups, other.groups), self.pieces + other.pieces, terms)


def add_summaries(first: Sequence[Summary], second: Sequence[Summary]) -> list[Summary]:
    return [one + other for one, other in zip(first, second, strict=True)]


def provisional_centres(plan: Plan, statistics: Sequence[Statistic], rows: Rows) -> tuple[float, ...]:
    """Near the answers, so that sums of powers lose no digits. They do not bias the estimates.

    Likelihood ratios multiply what is left after the centre, so there it is the usual value: 0 or 1 for a
    rare event. A proposal for a mean is designed for the response itself, so that gets none.
    """
    centres = []
    for statistic in statistics:
        values = statistic.response(rows.columns[statistic.output])
        values = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
        if plan.marginals is None:
            centres.append(float(values[0] + np.mean(values - values[0])))
        else:
            designed_for = not centres and statistic.kind == "mean"
            centres.append(0.0 if designed_for else float(np.quantile(values, 0.5, method="lower")))
    return tuple(centres)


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
        return [self._summary(index, piece) for index, piece in enumerate(self.pieces(rows, groups))]

    def _summary(self, index: int, piece: Piece) -> Summary:
        if self.keeps_rows(self.statistics[index]):
            return Summary({}, (piece,))
        centre = self.centres[index]
        terms = None if piece.weights is None else WeightSummary.of(piece.weights, piece.raw - centre)
        return Summary(summarise(piece, centre, self.plan.dependence.unit_size), terms=terms)

    @property
    def fits_on_own_rows(self) -> bool:
        return self.plan.estimator.fitting in ("sample", "jackknife") and self.plan.control_count > 0

    def keeps_rows(self, statistic: Statistic) -> bool:
        estimator = self.plan.estimator
        jackknifed = estimator.fitting == "jackknife" and estimator.form_of(statistic) is not None
        return statistic.kind == "quantile" or self.fits_on_own_rows or jackknifed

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
            elif form := self.plan.estimator.form_of(statistic):
                columns = np.vstack([columns, *(control.centred(rows) for control in form.controls)])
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
        absent = np.isnan(raw) if response is raw else np.isnan(raw + response)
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
