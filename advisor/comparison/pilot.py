"""The first paired runs: whether sharing random numbers pays, what they should follow, and the controls."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.comparison.lineup import Entrant, Lineup
from advisor.comparison.observations import without_gaps
from advisor.comparison.verdict import Synchrony
from advisor.introspection.pairing import draws_per_entity, keyed_by_entity, stream_of
from advisor.pilot import sizing
from advisor.space.arrays import Floats
from advisor.space.source import Draws
from advisor.transformations.basis import Basis, learn_basis
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

_LEAST_TRIAL = 8  # runs that tell anything about a variance
_MOST_TRIAL = 60
_RUNS_PER_TRIAL_RUN = 25
_DRAWS_PER_ENTITY = 5  # an entity with fewer draws of an input is passing through, like a customer
_MOST_CONTROLS = 160  # for each scenario; a difference is fitted on twice as many
_CONTROLS_IN_ALL = 2_400


@dataclass(frozen=True)
class Findings:
    values: Floats  # runs × scenarios, made in the way that the pilot favours
    bases: Sequence[Basis | None]
    inputs: tuple[Synchrony, ...] = ()
    entity_gain: float | None = None  # of keying draws by entity, where both ways were tried

    @property
    def correlation(self) -> float | None:
        """Between scenarios, on average. None if there were too few runs, or no variance."""
        if len(self.values) < _LEAST_TRIAL:
            return None
        covariance = np.cov(without_gaps(self.values).T)
        spreads = np.sqrt(covariance.diagonal())
        apart = ~np.eye(len(spreads), dtype=bool)
        scale = np.outer(spreads, spreads)[apart].sum()
        return float(covariance[apart].sum() / scale) if 0 < scale < math.inf else None

    @property
    def backfires(self) -> bool:
        """Whether the correlation is below zero beyond chance, by Fisher's z."""
        correlation = self.correlation
        return correlation is not None and correlation < -math.tanh(2.5 / math.sqrt(len(self.values) - 3))


def run_pilot(lineup: Lineup, horizon: int, size: int | None, controlled: bool) -> Findings:
    """Leaves the lineup's draws keyed in the way that did better. `size` is the runs of each way tried."""
    entrants = lineup.entrants
    vectorized = any(item.space.vectorized for item in entrants)
    draws = sum(item.draws for item in entrants)
    taped = sizing.early_size(size or sizing.pilot_size(horizon, vectorized), vectorized, draws)
    trial = size or min(horizon // _RUNS_PER_TRIAL_RUN, _MOST_TRIAL)
    keyed, other = _keyings(entrants) if lineup.common else (set(), set())
    if not (controlled or lineup.common):
        return Findings(np.empty((0, len(entrants))), [None] * len(entrants))

    tapes, values = _try(lineup, keyed, taped, max(trial, taped))
    if keyed and tapes:
        # Where every scenario serves its entities in one order, plain streams do the same in less time.
        used = _by_stream(entrants, tapes)
        keyed = {stream for stream in keyed if _is_reordered(list(used.get(stream, {}).values()))}
        _key(lineup, keyed)
    gain = None
    if keyed != other and trial >= _LEAST_TRIAL and len(values):
        other_tapes, other_values = _try(lineup, other, taped, len(values))
        if len(other_values):
            ratio = _variance_ratio(values, other_values)
            gain = 1 / ratio if keyed else ratio
            # The first way is the likelier to be better, so the other must win by more than chance.
            if math.log(ratio) > 2 / math.sqrt(len(values) - 1):
                keyed, tapes, values = other, other_tapes, other_values
        _key(lineup, keyed)
    if not tapes:
        return Findings(values, [None] * len(entrants))
    bases = _bases(entrants, tapes, horizon) if controlled else [None] * len(entrants)
    return Findings(values, bases, _synchrony(entrants, tapes, keyed) if lineup.common else (), gain)


def _keyings(entrants: Sequence[Entrant]) -> tuple[set[str], set[str]]:
    """Two sets of streams to key by entity, the likelier to pay first.

    A customer's draws should follow the customer. Those of lasting processes may (machines that wear) or may
    not (servers that take whoever is next).
    """
    counts = [pair for item in entrants for pair in draws_per_entity(item.space).items()]
    passing = {stream for stream, count in counts if count < _DRAWS_PER_ENTITY}
    return (passing, set()) if passing else (set(), {stream for stream, _ in counts})


def _key(lineup: Lineup, streams: Collection[str]) -> None:
    lineup.entrants = [replace(item, space=keyed_by_entity(item.space, streams)) for item in lineup.entrants]


def _try(lineup: Lineup, keyed: Collection[str], taped: int, count: int) -> tuple[list[Rows], Floats]:
    """The rows of the first few runs, with their draws, and the responses of all."""
    _key(lineup, keyed)
    plans = [Plan()] * len(lineup.entrants)
    # Under a time limit, a short first step leaves something to go on.
    parts = (2, taped - 2) if lineup.budget.goal.seconds else (taped,)
    steps = [lineup.rows("pilot", plans, part, taped=True) for part in parts if part]
    tapes = [join(parts) for parts in zip(*filter(None, steps), strict=True)]
    rest = lineup.rows("pilot", plans, count - taped) if count > taped else []
    values = [lineup.responses(rows) for rows in (tapes, rest) if rows]
    return tapes, np.concatenate([np.empty((0, len(plans))), *values])


def _variance_ratio(first: Floats, second: Floats) -> float:
    """Of the differences between neighbours in rank, as a geometric mean."""
    first, second = without_gaps(first), without_gaps(second)
    order = np.argsort(first.mean(axis=0) + second.mean(axis=0), kind="stable")
    one, other = (np.diff(values[:, order], axis=1).var(axis=0) for values in (first, second))
    least = 1e-6 * np.maximum(one, other) + 1e-300
    ratio = float(np.exp(np.log((one + least) / (other + least)).mean()))
    return ratio if math.isfinite(ratio) else 1.0


def _bases(entrants: Sequence[Entrant], tapes: Sequence[Rows], horizon: int) -> list[Basis | None]:
    """Scenarios with the same inputs and states get the same controls, so that these can cancel."""
    alike = defaultdict(list)
    for index, item in enumerate(entrants):
        alike[frozenset((each.key, each.states) for each in item.space.inputs)].append(index)
    horizon = min(horizon, _MOST_CONTROLS, _CONTROLS_IN_ALL // len(entrants))
    bases: list[Basis | None] = [None] * len(entrants)
    for members in alike.values():
        if draws := join([replace(tapes[i], columns={}) for i in members]).draws:
            basis = learn_basis(entrants[members[0]].space, draws, horizon)
            for index in members:
                bases[index] = basis
    return bases


def _by_stream(entrants: Sequence[Entrant], tapes: Sequence[Rows]) -> dict[str, dict[str, Draws]]:
    """By stream, and then by scenario."""
    found: dict[str, dict[str, Draws]] = defaultdict(dict)
    for item, tape in zip(entrants, tapes, strict=True):
        for key, draws in tape.draws.items():
            found[stream_of(item.space, key)][item.scenario.name] = draws
    return found


def _is_reordered(tapes: Sequence[Draws]) -> bool:
    """Whether the k-th draw of a run belongs to different entities in different scenarios."""
    runs = [np.split(tape.uniforms, np.cumsum(tape.counts)[:-1]) for tape in tapes]
    return any(
        (one[: len(other)] != other[: len(one)]).any()
        for later in runs[1:]
        for one, other in zip(runs[0], later, strict=True)
    )


def _synchrony(
    entrants: Sequence[Entrant], tapes: Sequence[Rows], keyed: Collection[str]
) -> tuple[Synchrony, ...]:
    names = {
        stream_of(item.space, each.key): each.name for item in entrants[::-1] for each in item.space.inputs
    }
    everyone = [item.scenario.name for item in entrants]
    return tuple(
        Synchrony(
            names[stream],
            _shared([draws.uniforms for draws in used.values()]),
            stream in keyed,
            tuple(name for name in everyone if name not in used),
        )
        for stream, used in _by_stream(entrants, tapes).items()
    )


def _shared(used: Sequence[Floats]) -> float:
    most = max(used, key=len)
    if len(used) < 2 or not len(most):
        return float(len(used) > 1)
    return min(len(np.intersect1d(most, own)) for own in used) / len(np.unique(most))
