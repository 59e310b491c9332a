"""One look at the series: warm-up, batches, and a batch-means interval for each controlled estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation import batching
from advisor.estimation.adjustment import control_matrix
from advisor.estimation.intervals import UNSEEN_ERROR, Inference
from advisor.estimation.standing import Standing
from advisor.estimation.tally import EarlierRuns
from advisor.procedure.application import Prescription
from advisor.procedure.ledger import Ledger
from advisor.space.arrays import Floats
from advisor.space.source import Detail
from advisor.steady.extrapolation import widened_error
from advisor.steady.recorder import Recorder
from advisor.transformations.dependence import Dependence
from advisor.transformations.plan import Control, Plan
from advisor.transformations.rows import Rows

_TRIAL_BATCHES = 30
_FEWEST_ROWS = 200  # to fit on, if the run has as many
_LEAST_SHARE = 0.1
_ROW_MEMORIES = 2.0
_CLEAR_MEMORY = 2.0  # rows; chance alone seldom shows as much
_EPISODIC = 0.2  # the share of batches in which an output that seldom moves stands still
_SETTLED = 0.7  # the most correlation that a function of the state may keep over a 64th of the run
RETURNING = 0.9  # the same, where a mistake biases nothing


@dataclass(frozen=True, eq=False)
class Batches(Dependence):
    """A unit is `size` consecutive rows. No fit sees the batch that it adjusts."""

    size: int = 1

    @property
    def unit_size(self) -> int:
        return self.size


@dataclass(frozen=True)
class Fit:
    """The plan's estimates from `count` batches of `size` rows."""

    size: int
    count: int
    ledger: Ledger
    standing: Standing
    inferences: list[Inference]
    residuals: list[Floats]  # each estimate's rows, after the controls


@dataclass(frozen=True)
class Look:
    inferences: list[Inference]  # with their intervals
    fit: Fit
    warm_up: int  # in observations, like the next
    batch_size: int
    drifts: dict[str, str]  # by estimate: why it shows no steady state
    correlated: list[str]  # estimates whose batches depend on one another


def warm_up_of(rows: Rows, names: Sequence[str]) -> int:
    """The longest that any of them needs. No warm-up helps one that drifts, such as a clock."""
    columns = [np.nan_to_num(rows.columns[name]) for name in names]
    cuts = [(batching.warm_up(values), values) for values in columns]
    settling = [cut for cut, values in cuts if not batching.detect_drift(values[cut:]).drifting]
    return max(settling or [cut for cut, _ in cuts])


def with_changes(rows: Rows, names: Sequence[str], most_correlation: float) -> tuple[Rows, list[str]]:
    """Moves the last controls, the changes, into named columns, and lists those that have mean zero.

    The change in a running total does not. So a function must be seen to keep returning to one level.
    """
    width = rows.controls.shape[1] - len(names)
    columns = dict(zip(names, rows.controls[:, width:].T, strict=True))
    usable = [name for name in names if batching.returns(np.cumsum(columns[name]), most_correlation)]
    return replace(rows.with_columns(columns), controls=rows.controls[:, :width]), usable


def look(recorder: Recorder, prescription: Prescription, plan: Plan, used_up: int, confidence: float) -> Look:
    """The first `used_up` observations shaped the plan's controls, and so are not adjusted by them."""
    series, labels = recorder.series, [item.label for item in prescription.statistics]
    warm_up = warm_up_of(series.rows(), labels)
    first = max(warm_up, math.ceil(used_up / series.length))
    if len(series) - first < max(len(series) * _LEAST_SHARE, batching.SHORTEST_SERIES // 2):
        plan, first = Plan(), warm_up  # the run ended before the controls had anything to adjust
    finest, _ = with_changes(series.rows(first), recorder.changes, RETURNING)
    memory = _system_memory(finest, recorder)
    # Coefficients that suit rows shorter than the system's memory do not suit the whole run.
    merged = max(1, min(int(_ROW_MEMORIES * memory), (len(series) - first) // _FEWEST_ROWS))
    rows, usable = with_changes(series.rows(first, merged), recorder.changes, _SETTLED)
    if plan.auxiliary.automatic and plan.estimator.fitting == "cross":
        known = (*plan.auxiliary.known, *map(Control, usable))
        plan = replace(plan, auxiliary=replace(plan.auxiliary, known=known))

    fit = _fitted(prescription, plan, rows, max(1, len(rows) // _TRIAL_BATCHES), confidence)
    controlled = [batching.choose_batches(values) for values in fit.residuals]
    if (size := max(item.size for item in controlled)) > fit.size:
        fit = _fitted(prescription, plan, rows, size, confidence)

    batch_size, inferences, drifts, correlated = fit.size * merged * series.length, [], {}, []
    for index, label in enumerate(labels):
        raw = np.nan_to_num(rows.columns[label])
        plain = batching.choose_batches(raw)
        unseen = _unseen_episodes(raw, memory / merged, label in recorder.shares)
        deviation = float(np.nan_to_num(finest.columns[label]).std())
        found = _bounded(fit, index, plain.variance(raw), deviation, unseen, confidence)
        inferences.append(replace(found, crude_variance=found.crude_variance * batch_size))
        if (drift := batching.detect_drift(raw)).drifting:
            drifts[label] = drift.reason
        if not (plain.independent and controlled[index].independent):
            correlated.append(label)
    return Look(inferences, fit, warm_up * series.length, batch_size, drifts, correlated)


def _fitted(prescription: Prescription, plan: Plan, rows: Rows, size: int, confidence: float) -> Fit:
    rows = rows.take(slice(len(rows) % size, None))
    rows, nothing = replace(rows, units=np.arange(len(rows)) // size), rows.take(slice(0))
    earlier = (
        EarlierRuns(rows, nothing, nothing) if plan.estimator.fitting == "cross" else prescription.earlier
    )
    plan = replace(plan, dependence=Batches(size=size))
    ledger = Ledger(plan, prescription.statistics, prescription.claims, earlier, pooled=False)
    ledger.keep(rows)
    inferences, standing = ledger.look(confidence)
    if (fitted := standing.reducer.coefficients) is not None:
        controls = control_matrix(standing.reducer.plan.auxiliary, rows)
        inferences = [
            replace(item, std_error=widened_error(item.std_error, controls, fitted.values[0, :, :, index]))
            for index, item in enumerate(inferences)
        ]
    pieces = replace(standing.reducer, statistics=prescription.statistics).pieces(rows, rows.units)
    return Fit(size, len(rows) // size, ledger, standing, inferences, [piece.columns[0] for piece in pieces])


def _system_memory(rows: Rows, recorder: Recorder) -> float:
    """In rows: the longest among the outputs and the state. 0 if rows are too long to show any."""
    paths = [np.nan_to_num(rows.columns[name]) for name in recorder.series.names]
    if recorder.detail == Detail.STATE:
        paths += [np.cumsum(rows.columns[name]) for name in recorder.changes[: len(recorder.levels)]]
    longest = max((batching.memory(path) for path in paths if batching.returns(path, RETURNING)), default=0.0)
    return longest if longest > _CLEAR_MEMORY else 0.0


def _unseen_episodes(raw: Floats, memory: float, is_share: bool) -> float:
    """How far, and which way, episodes too rare to have been seen could move an output that seldom moves.

    That is 3/n of their size, where n is the run's length over the system's memory.
    """
    batches = np.array_split(raw, min(len(raw) // 2, _TRIAL_BATCHES))
    if np.mean([not np.ptp(batch) for batch in batches]) < _EPISODIC:
        return 0.0
    usual = float(np.median(raw))
    size = (1.0 if usual < 0.5 else -1.0) if is_share else float(raw[np.abs(raw - usual).argmax()]) - usual
    return 2 * UNSEEN_ERROR * size * max(memory, 0.0 if np.ptp(raw) else 1.0) / len(raw)


def _bounded(
    fit: Fit, index: int, variance: float, deviation: float, unseen: float, confidence: float
) -> Inference:
    """One estimate with its interval. `variance` is the output's, for each row of a long stretch.

    Controls say nothing of excursions that the run missed. So, as for separate runs, the error is at least
    the output's deviation over the number of independent observations that the run is worth.
    """
    inference, crude = fit.inferences[index], variance / (fit.count * fit.size)
    error = 0.0
    if crude:
        crude = crude if fit.standing.reducer.plan.corrects else inference.std_error**2
        error = max(inference.std_error, min(UNSEEN_ERROR * crude / deviation, math.sqrt(crude)))
    margin = error * batching.multiplier(fit.residuals[index].reshape(fit.count, -1).mean(axis=1), confidence)
    limits = inference.value - margin + min(unseen, 0.0), inference.value + margin + max(unseen, 0.0)
    return replace(inference, std_error=error, crude_variance=crude * fit.count, limits=limits)
