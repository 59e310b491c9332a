"""One look at the series: warm-up, batches, and a batch-means interval for each controlled estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation import batching
from advisor.estimation.intervals import UNSEEN_ERROR, Inference
from advisor.estimation.standing import Standing
from advisor.estimation.tally import EarlierRuns
from advisor.procedure.application import Prescription
from advisor.procedure.ledger import Ledger
from advisor.space.arrays import Floats
from advisor.space.source import Detail
from advisor.steady.recorder import Recorder
from advisor.transformations.dependence import Dependence
from advisor.transformations.plan import Control, Plan
from advisor.transformations.rows import Rows

_TRIAL_BATCHES = 30
RETURNING = 0.9  # like _SETTLED, where a mistake biases nothing
_CLEAR_MEMORY = 3.0  # rows; chance alone seldom shows as much
_EPISODIC = 0.2  # the share of batches in which an output that seldom moves stands still
_SETTLED = 0.5  # the most correlation that a level may keep over a 64th of the run


@dataclass(frozen=True, eq=False)
class Batches(Dependence):
    """A unit is `size` consecutive rows. No fit sees the batch that it adjusts."""

    size: int = 1

    @property
    def unit_size(self) -> int:
        return self.size


@dataclass(frozen=True)
class Look:
    inferences: list[Inference]
    ledger: Ledger
    standing: Standing
    warm_up: int  # in observations, like the next two
    left_out: int
    batch_size: int
    batches: int
    drifts: dict[str, str]  # by estimate: why it shows no steady state
    correlated: list[str]  # estimates whose batches depend on one another
    missing: dict[str, int]

    @property
    def is_sound(self) -> bool:
        return not (self.drifts or self.correlated)


def warm_up_of(rows: Rows, names: Sequence[str]) -> int:
    """The longest that any of them needs."""
    return max(batching.warm_up(np.nan_to_num(rows.columns[name])) for name in names)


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
    rows, usable = with_changes(series.rows(first), recorder.changes, _SETTLED)
    if plan.auxiliary.automatic and plan.estimator.fitting == "cross":
        known = (*plan.auxiliary.known, *map(Control, usable))
        plan = replace(plan, auxiliary=replace(plan.auxiliary, known=known))

    raw = [np.nan_to_num(rows.columns[label]) for label in labels]
    plain = [batching.choose_batches(values) for values in raw]
    size = max(1, len(rows) // _TRIAL_BATCHES)
    ledger, inferences, standing, residuals = _estimate(prescription, plan, rows, size, confidence)
    controlled = [batching.choose_batches(values) for values in residuals]
    if (longest := max(item.size for item in controlled)) > size:
        size = longest
        ledger, inferences, standing, residuals = _estimate(prescription, plan, rows, size, confidence)

    count, observations = len(rows) // size, len(rows) // size * size * series.length
    memory, bounded = _system_memory(rows, recorder), []
    for label, values, batches, inference, left in zip(
        labels, raw, plain, inferences, residuals, strict=True
    ):
        crude = batches.variance(values) / (count * size)
        least = _least_error(values, crude, memory, label in recorder.shares)
        means = left.reshape(count, size).mean(axis=1)
        bounded.append(_bounded(inference, crude, least, means, observations, confidence))
    drifts = {label: batching.detect_drift(values) for label, values in zip(labels, raw, strict=True)}
    return Look(
        bounded,
        ledger,
        standing,
        warm_up * series.length,
        recorder.made - observations,
        size * series.length,
        count,
        {label: drift.reason for label, drift in drifts.items() if drift.drifting},
        [
            label
            for label, before, after in zip(labels, plain, controlled, strict=True)
            if not (before.independent and after.independent)
        ],
        {label: series.missing(label) for label in labels},
    )


def _estimate(
    prescription: Prescription, plan: Plan, rows: Rows, size: int, confidence: float
) -> tuple[Ledger, list[Inference], Standing, list[Floats]]:
    """From batches of `size` rows. Last come each estimate's rows after the controls."""
    rows = rows.take(slice(len(rows) % size, None))
    rows, nothing = replace(rows, units=np.arange(len(rows)) // size), rows.take(slice(0))
    earlier = (
        EarlierRuns(rows, nothing, nothing) if plan.estimator.fitting == "cross" else prescription.earlier
    )
    plan = replace(plan, dependence=Batches(size=size))
    ledger = Ledger(plan, prescription.statistics, prescription.claims, earlier, pooled=False)
    ledger.keep(rows)
    inferences, standing = ledger.look(confidence)
    reducer = replace(standing.reducer, statistics=prescription.statistics)
    return ledger, inferences, standing, [piece.columns[0] for piece in reducer.pieces(rows, rows.units)]


def _system_memory(rows: Rows, recorder: Recorder) -> float:
    """In rows: the longest among the outputs and the state. 0 if rows are too long to show any."""
    paths = [np.nan_to_num(rows.columns[name]) for name in recorder.series.names]
    if recorder.detail == Detail.STATE:
        paths += [np.cumsum(rows.columns[name]) for name in recorder.changes[: len(recorder.levels)]]
    longest = max((batching.memory(path) for path in paths if batching.returns(path, RETURNING)), default=0.0)
    return longest if longest > _CLEAR_MEMORY else 0.0


def _least_error(raw: Floats, crude: float, memory: float, is_share: bool) -> float:
    """An excursion too rare to have been seen could move the mean by 3/n of its size.

    Here n is the number of independent observations that the run is worth. Controls say nothing of it.
    An output that seldom moves shows neither n nor that size, so its n is that of the system as a whole.
    """
    usual = min(UNSEEN_ERROR * crude / float(raw.std()), math.sqrt(crude)) if crude else 0.0
    still = np.mean([not np.ptp(batch) for batch in np.array_split(raw, min(len(raw) // 2, _TRIAL_BATCHES))])
    if still < _EPISODIC:
        return usual
    memory = memory if crude else max(memory, 1.0)
    return max(usual, UNSEEN_ERROR * (1.0 if is_share else float(np.ptp(raw))) * memory / len(raw))


def _bounded(
    inference: Inference, crude: float, least: float, means: Floats, observations: int, confidence: float
) -> Inference:
    """With its interval. `crude` is the variance of plain batch means over the same observations."""
    error = max(inference.std_error if crude else 0.0, least)
    margin = batching.multiplier(means, confidence) * error
    limits = inference.value - margin, inference.value + margin
    return replace(inference, std_error=error, crude_variance=crude * observations, limits=limits)
