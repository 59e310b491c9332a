"""The first part of the run: it shapes the controls, and stands in for independent pilot runs."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation import batching, ridge
from advisor.estimation.adjustment import control_columns, control_matrix
from advisor.estimation.tally import EarlierRuns
from advisor.pilot.sampling import PilotSample, draw_scale
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Evaluation
from advisor.space.statistic import Statistic
from advisor.steady.analysis import RETURNING, warm_up_of, with_changes
from advisor.steady.controls import Level, learn_levels, learn_steady_basis
from advisor.steady.recorder import Recorder
from advisor.transformations.basis import Basis
from advisor.transformations.plan import Auxiliary, Control, Plan
from advisor.transformations.rows import Rows, join_draws

_EARLY_SHARE = 0.2  # of the pilot
_MOST_EARLY_DRAWS = 1e6
_FEWEST_ROWS = 150


@dataclass(frozen=True)
class Opening:
    sample: PilotSample
    levels: tuple[Level, ...]
    early: int  # observations that the controls were learned from
    batch_size: int  # observations in each of the sample's rows


def sample_opening(
    recorder: Recorder,
    space: SampleSpace,
    labels: Sequence[str],
    exact: Collection[str],
    size: int,
    horizon: int,
) -> Opening:
    """`size` and `horizon` count observations. Outputs that are `exact` are left just as observed."""
    draws = sum(item.draws for item in space.inputs)
    wanted = max(min(_EARLY_SHARE * size, _MOST_EARLY_DRAWS / max(draws, 1)), 2 * recorder.length)
    parts = list(recorder.evaluations("pilot", wanted))
    if not parts:
        batching.require_length(0, batching.SHORTEST_SERIES)
    early, made = _joined(parts), recorder.made
    responses = recorder.responses(early.outputs)
    basis = learn_steady_basis(space, early.draws)
    count = len(responses[labels[0]]) // recorder.length
    levels = learn_levels(
        space, {name: responses[name] for name in (*labels, *responses)}, early.draws, count
    )
    recorder.record(basis, levels)
    recorder.add(early)
    recorder.advance("pilot", size - made)

    series = recorder.series
    first = warm_up_of(series.rows(), labels)
    merged = max(1, (len(series) - first) // _FEWEST_ROWS)
    rows = _independent_rows(recorder, basis, first, merged, exact)
    factor = max(batching.independent_size(np.nan_to_num(rows.columns[label]))[0] for label in labels)
    if factor > 1:
        rows = _averaged(rows, factor)
    batch_size, nothing = merged * factor * series.length, rows.take(slice(0))
    sample = PilotSample(
        EarlierRuns(rows, nothing, rows),
        tuple(Statistic(label, label) for label in labels),
        Plan(auxiliary=Auxiliary(basis=basis)),
        None,
        {key: draw_scale(tape) for key, tape in early.draws.items()},
        horizon,
    )
    return Opening(sample, levels, made, batch_size)


def _independent_rows(
    recorder: Recorder, basis: Basis, first: int, size: int, exact: Collection[str]
) -> Rows:
    """Batch means, less what each inherits from the one before and hands on to the next.

    That part cancels over a long run. What is left varies as the run's own mean does, so the pilot can judge
    techniques on short batches.
    """
    rows, usable = with_changes(recorder.series.rows(first, size), recorder.changes, RETURNING)
    names = [name for name in recorder.series.names if name not in exact]
    if not (usable and names):
        return rows
    auxiliary = Auxiliary(basis, tuple(range(len(basis.columns))), tuple(map(Control, usable)))
    controls = control_matrix(auxiliary, rows)
    responses = np.nan_to_num(np.column_stack([rows.columns[name] for name in names]))
    slopes, _ = ridge.fit(controls, responses, ridge.layout_of(control_columns(auxiliary)))
    carried = controls[:, -len(usable) :] @ slopes[-len(usable) :]
    return rows.with_columns({name: rows.columns[name] - carried[:, k] for k, name in enumerate(names)})


def _averaged(rows: Rows, size: int) -> Rows:
    count = len(rows) // size
    batches = batching.Batching(size, count, True, 0.0)
    columns = {name: batches.means(values) for name, values in rows.columns.items()}
    return replace(rows.take(slice(count)), columns=columns, controls=batches.means(rows.controls))


def _joined(parts: Sequence[Evaluation]) -> Evaluation:
    return Evaluation(
        {name: np.concatenate([part.outputs[name] for part in parts]) for name in parts[0].outputs},
        {key: join_draws([part.draws[key] for part in parts]) for key in parts[0].draws},
    )
