"""Linear controls, with coefficients that never saw the replication they adjust.

Runs fall into folds by unit, and each fold is adjusted with coefficients fitted on the others and on the
pilot. A control with the same mean in every stratum gets a coefficient for each. Any other gets one common
coefficient, since only its overall mean is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.estimation import ridge
from advisor.estimation.sums import members
from advisor.space.arrays import Bools, Floats, Ints
from advisor.transformations.basis import Column
from advisor.transformations.plan import Auxiliary
from advisor.transformations.rows import Rows
from advisor.transformations.strata import stratum_probabilities

TRAINS_ONLY = -1


def fold_count(rows: int) -> int:
    """More folds waste fewer runs, and fewer cost less time."""
    return 10 if rows <= 600 else 5


def fold_of(units: Ints, folds: int) -> Ints:
    """By the golden ratio, so that a stratum that comes round regularly still reaches every fold."""
    return (units * 0.6180339887498949 % 1 * folds).astype(int)


def control_columns(auxiliary: Auxiliary) -> list[Column]:
    offered = auxiliary.basis.columns if auxiliary.basis else ()
    known = [Column(item.column, input="", states=(), tier=0, separable=False) for item in auxiliary.known]
    return [offered[index] for index in auxiliary.automatic] + known


def control_matrix(auxiliary: Auxiliary, rows: Rows) -> Floats:
    """The plan's controls, centred on their known means."""
    automatic = rows.controls
    if len(auxiliary.automatic) != automatic.shape[1]:
        automatic = automatic[:, list(auxiliary.automatic)]
    if not auxiliary.known:
        return automatic
    return np.column_stack([automatic, *(control.centred(rows) for control in auxiliary.known)])


def same_mean_in_strata(auxiliary: Auxiliary) -> Bools:
    """Automatic controls have mean zero given any other input's uniform, but not given an output."""
    on_input = auxiliary.strata is None or auxiliary.strata.coordinate is not None
    known = [auxiliary.strata is None or control.within for control in auxiliary.known]
    return np.array([on_input] * len(auxiliary.automatic) + known, bool)


@dataclass(frozen=True)
class Coefficients:
    values: Floats  # strata × folds × controls × statistics
    # Folds help to fit one another, so their residuals are slightly correlated. For each statistic, that adds
    # as much variance as this many more runs would.
    entangled: Floats

    def adjustments(self, controls: Floats, strata: Ints, units: Ints) -> Floats:
        """What to subtract from each response: rows × statistics."""
        _, folds, _, statistics = self.values.shape
        amounts = np.empty((len(units), statistics))
        for cell, part in members(strata * folds + fold_of(units, folds)):
            amounts[part] = controls[part] @ self.values[cell // folds, cell % folds]
        return amounts


@dataclass(frozen=True)
class Training:
    """Rows to fit on, with a label for each."""

    controls: Floats
    responses: Floats
    strata: Ints
    folds: Ints
    weights: Floats

    def take(self, which: Bools) -> "Training":
        parts = self.controls, self.responses, self.strata, self.folds, self.weights
        return Training(*(part[which] for part in parts))  # type: ignore[arg-type]


def fit_coefficients(auxiliary: Auxiliary, data: Training, folds: int) -> Coefficients:
    columns = control_columns(auxiliary)
    strata = len(stratum_probabilities(auxiliary.strata))
    # Slices of a smooth input are alike, so one fit on all their runs beats several small ones.
    separate = same_mean_in_strata(auxiliary) & (auxiliary.strata is None or auxiliary.strata.natural)
    values = np.zeros((strata, folds, len(columns), data.responses.shape[1]))
    entangled = np.zeros(data.responses.shape[1])
    if separate.any():
        for stratum in np.unique(data.strata):
            own = data.take(data.strata == stratum)
            values[stratum][:, separate], inflation = _fit_apart(own, columns, separate, folds)
            entangled += (inflation - 1) * np.count_nonzero(own.folds >= 0) * np.mean(own.folds >= 0)
    if not separate.all():
        for fold in range(folds):
            values[:, fold, ~separate] = _fit_common(
                data.take(data.folds != fold), columns, ~separate, values[:, fold]
            )
    return Coefficients(values, entangled)


def _layout(columns: Sequence[Column], which: Bools) -> ridge.Layout:
    return ridge.layout_of([column for column, wanted in zip(columns, which, strict=True) if wanted])


def _fit_apart(data: Training, columns: Sequence[Column], which: Bools, folds: int) -> tuple[Floats, Floats]:
    controls, layout = data.controls[:, which], _layout(columns, which)
    weights = None if np.ptp(data.weights) == 0 else data.weights
    crossed = ridge.cross_fit(controls, data.responses, data.folds, layout, weights)
    fitted = crossed.by_fold
    if len(fitted) == folds:
        return fitted, crossed.inflation
    # The remaining folds have no row here, so every row may train them.
    whole, _ = ridge.fit(controls, data.responses, layout, weights)
    return np.concatenate(
        [fitted, np.broadcast_to(whole, (folds - len(fitted), *whole.shape))]
    ), crossed.inflation


def _fit_common(data: Training, columns: Sequence[Column], which: Bools, so_far: Floats) -> Floats:
    """Fits what the other controls left, on deviations from each stratum's average."""
    controls, residuals = data.controls[:, which], data.responses.copy()
    for stratum, part in members(data.strata):
        residuals[part] -= data.controls[part] @ so_far[stratum]
        residuals[part] -= residuals[part].mean(axis=0)
        controls[part] -= controls[part].mean(axis=0)
    return ridge.fit(controls, residuals, _layout(columns, which), data.weights)[0]
