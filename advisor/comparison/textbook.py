"""The two procedures of Yang and Nelson (1989), run as the paper runs them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.comparison.lineup import Entrant, Lineup
from advisor.introspection.pairing import stream_of, surveyed_totals
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Evaluation, Request
from advisor.transformations.plan import Plan

_MOST_CONTROLS = 5
_RUNS_PER_CONTROL = 5  # fitted on the runs that they correct, more would cost more than they give
_MOST_TOTALS = 30


@dataclass(frozen=True)
class Total:
    """The sum of an input's centred draws, such as the total demand less its mean."""

    name: str
    key: str
    cost: float = 0.0

    def detail(self, space: SampleSpace) -> Detail:
        return Detail.DRAWS

    def compute(self, space: SampleSpace, request: Request, evaluation: Evaluation) -> Floats:
        if self.key not in evaluation.draws:
            return np.full(request.count, np.nan)
        draws = evaluation.draws[self.key]
        runs = np.repeat(np.arange(request.count), draws.counts)
        return np.bincount(runs, draws.centred, request.count).astype(float)


def independent_runs(lineup: Lineup, n: int) -> Floats:
    """The survey's plain runs are as good as any."""
    least = min(len(item.surveyed) for item in lineup.entrants)
    blocks = [np.column_stack([item.surveyed[:least] for item in lineup.entrants])]
    blocks += [values for values, _ in _blocks(lineup, [Plan()] * len(lineup.entrants), n)]
    return np.concatenate(blocks)


def common_runs(lineup: Lineup, n: int, names: Sequence[str] | None) -> tuple[Floats, dict[str, Floats]]:
    """The values, and by input the totals that were the same in every scenario. `names` limits the inputs."""
    entrants = lineup.entrants
    keys = _common_inputs(entrants, names)
    plans = [
        Plan(derived=tuple(Total(f"total of {name}", own[i]) for name, own in keys.items()))
        for i in range(len(entrants))
    ]
    blocks = _blocks(lineup, plans, n)
    values = np.concatenate([np.empty((0, len(entrants))), *(values for values, _ in blocks)])
    totals = np.concatenate([np.empty((0, len(keys))), *(totals for _, totals in blocks)])
    most = min(_MOST_CONTROLS, n // _RUNS_PER_CONTROL)
    same = [(name, column) for name, column in zip(keys, totals.T, strict=True) if np.isfinite(column).all()]
    controls = dict(same[:most])

    # The survey's runs shared a seed. They count if that gave every scenario the same controls.
    surveyed = [item.surveyed for item in entrants]
    if not controls or len(set(map(len, surveyed))) > 1:
        return values, controls
    earlier = {
        name: _agreed(
            [surveyed_totals(item.survey, key) for item, key in zip(entrants, keys[name], strict=True)]
        )
        for name in controls
    }
    if not np.isfinite(list(earlier.values())).all():
        return values, controls
    controls = {name: np.concatenate([earlier[name], column]) for name, column in controls.items()}
    return np.concatenate([np.column_stack(surveyed), values]), controls


def _blocks(lineup: Lineup, plans: Sequence[Plan], n: int) -> list[tuple[Floats, Floats]]:
    """The values, and the totals with NaN where the scenarios disagree."""
    blocks = []
    while lineup.position < n:
        if not (rows := lineup.rows("main run", plans, lineup.step_towards(n))):
            break
        totals = [_agreed([own.columns[total.name] for own in rows]) for total in plans[0].derived]
        blocks.append((lineup.responses(rows), np.reshape(totals, (len(totals), len(rows[0]))).T))
    return blocks


def _agreed(columns: Sequence[Floats]) -> Floats:
    return np.where(np.isclose(columns, columns[0], rtol=1e-7, atol=1e-7).all(axis=0), columns[0], np.nan)


def _common_inputs(entrants: Sequence[Entrant], names: Sequence[str] | None) -> dict[str, list[str]]:
    """By name, each scenario's key for the inputs that all of them have, the likeliest to matter first."""
    keys = [{stream_of(item.space, each.key): each.key for each in item.space.inputs} for item in entrants]
    first = entrants[0].space
    ranked = sorted(first.inputs, key=lambda each: (-(each.importance or 0.0), -each.draws))
    streams = {
        each.name: stream_of(first, each.key) for each in ranked if names is None or each.name in names
    }
    shared = [(name, stream) for name, stream in streams.items() if all(stream in own for own in keys)]
    return {name: [own[stream] for own in keys] for name, stream in shared[:_MOST_TOTALS]}
