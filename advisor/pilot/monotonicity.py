"""Probes whether outputs move one way with each input, by pairs of runs that differ in one draw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from advisor.experiments.claims import Monotone
from advisor.pilot.checks import EXACT_FALSE_ALARM, Refutation
from advisor.pilot.sampling import untouched
from advisor.pilot.setting import Setting
from advisor.reasoning.atoms import atom
from advisor.reasoning.facts import FactSource, Premise, premise
from advisor.runner.runner import Runner
from advisor.space.arrays import Floats
from advisor.space.sample_space import Input
from advisor.transformations.dependence import Given
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

_SHARE, _SHARE_FOR_CLAIMS = 0.02, 0.06  # of the horizon
_LEAST_PAIRS, _MOST_PAIRS, _MOST_PAIRS_FOR_CLAIMS = 6, 12, 32  # for each input
_MOST_NUMBERS = 1e5  # draws in all
_ROUNDING = 1e-9
_STREAM = 0x30


@dataclass(frozen=True)
class Probe:
    facts: tuple[Premise, ...] = ()
    refuted: tuple[Refutation, ...] = ()


@dataclass(frozen=True)
class Pairs:
    """For one input and output: the moved draw and the output, the smaller draw first. A column a pair."""

    draws: Floats
    values: Floats

    def moves(self, sign: int) -> np.ndarray:
        """The pairs in which the output rose (1) or fell (-1) as the draw grew."""
        change = sign * (self.values[1] - self.values[0])
        return np.flatnonzero(
            (self.draws[1] > self.draws[0]) & (change > _ROUNDING * np.abs(self.values).sum(0))
        )


def can_probe_every_input(setting: Setting) -> bool:
    return _affordable(setting, _settable(setting), _SHARE) >= _LEAST_PAIRS


def probe_monotonicity(runner: Runner, setting: Setting, matters: bool) -> Probe:
    """`matters` says that the answer could change the advice. Claims are tested either way."""
    claims = [claim for claim in setting.claims if isinstance(claim, Monotone)]
    # Unless every draw is held fixed, the two runs of a pair also differ by luck.
    exact = setting.derivation.holds(atom("all_stable"))
    inputs = _settable(setting)
    everything = matters and exact and can_probe_every_input(setting)
    probed = inputs if everything else [item for item in inputs if any(c.input == item.name for c in claims)]
    count = min(
        _affordable(setting, probed, _SHARE_FOR_CLAIMS if claims else _SHARE),
        _MOST_PAIRS_FOR_CLAIMS if claims else _MOST_PAIRS,
        runner.budget.left / 4 / (len(probed) + 1),
    )
    found = _run(runner, probed, int(count)) if probed and count >= 1 else None
    if found is None:
        return Probe()
    rows, draws = found

    def pairs(output: str, name: str) -> Pairs:
        values = rows.columns[output].reshape(int(count), -1)[:, [0, 1 + list(draws).index(name)]].T
        order = np.argsort(draws[name], axis=0)
        return Pairs(*(np.take_along_axis(item, order, axis=0) for item in (draws[name], values)))

    refuted = [
        Refutation(claim, evidence)
        for claim in claims
        if claim.input in draws
        and (evidence := _evidence(claim, pairs(claim.output, claim.input), exact, len(claims)))
    ]
    output = setting.first.output
    facts = _facts(output, {name: pairs(output, name) for name in draws}, len(rows)) if everything else ()
    return Probe(tuple(facts), tuple(refuted))


def _settable(setting: Setting) -> list[Input]:
    barred = untouched(setting.claims)
    return [item for item in setting.space.inputs if item.coordinates and item.name not in barred]


def _affordable(setting: Setting, inputs: Sequence[Input], share: float) -> float:
    draws = max(sum(item.draws for item in setting.space.inputs), 1.0)
    return min(share * setting.sample.horizon, _MOST_NUMBERS / draws) / (len(inputs) + 1)


def _run(runner: Runner, inputs: Sequence[Input], count: int) -> tuple[Rows, dict[str, Floats]] | None:
    """`count` stars: a random point, then a copy for each input with one draw moved by half its range."""
    space, generator = runner.space, np.random.default_rng([runner.seed, _STREAM])
    points = np.repeat(generator.random((count, 1, space.dimension)), len(inputs) + 1, axis=1)
    stars, moved = np.arange(count), [generator.integers(item.coordinates, size=count) for item in inputs]
    for arm, item in enumerate(inputs, 1):
        where = stars, arm, space.spans[item.key].start + moved[arm - 1]
        points[where] = (points[where] + 0.5) % 1
    plan = Plan(dependence=Given(np.arange(space.dimension), points=points.reshape(-1, space.dimension)))
    parts = runner.rows("pilot", plan, count * (len(inputs) + 1), taped=True)
    if sum(map(len, parts)) < count * (len(inputs) + 1):
        return None
    rows = join(parts)
    draws: dict[str, Floats] = {}
    for arm, item in enumerate(inputs, 1):
        tape = rows.draws.get(item.key)
        if tape is None:  # a large network records no draws, but each rises with its uniform
            draws[item.name] = points[stars, [[0], [arm]], space.spans[item.key].start + moved[arm - 1]]
            continue
        starts, counts = (
            each.reshape(count, -1)[:, [0, arm]].T
            for each in (np.cumsum(tape.counts) - tape.counts, tape.counts)
        )
        # A run that never reached the draw says nothing of it.
        places = np.where(moved[arm - 1] < counts, starts + moved[arm - 1], -1)
        draws[item.name] = np.append(tape.values, np.nan)[places]
    return rows, draws


def _evidence(claim: Monotone, pairs: Pairs, exact: bool, tests: int) -> str | None:
    """One reversal settles it where nothing else differs. Otherwise a sign test must."""
    wrong, right = (pairs.moves(sign if claim.increasing else -sign) for sign in (-1, 1))
    if not len(wrong):
        return None
    if not exact and special.bdtrc(len(wrong) - 1, len(wrong) + len(right), 0.5) > EXACT_FALSE_ALARM / tests:
        return None
    (low, high), (before, after) = pairs.draws[:, wrong[0]], pairs.values[:, wrong[0]]
    return (
        f"it {'fell' if claim.increasing else 'rose'} in {len(wrong)} of {pairs.draws.shape[1]} pairs of "
        f"runs, as from {before:.6g} to {after:.6g} when {claim.input} went from {low:.6g} to {high:.6g}"
    )


def _facts(output: str, pairs: dict[str, Pairs], runs: int) -> Iterator[Premise]:
    origin = f"{runs:,} paired pilot runs"
    # An input whose values are not numbers has no direction.
    mixed = [
        name
        for name, item in pairs.items()
        if np.isnan(item.draws).all() or (len(item.moves(1)) and len(item.moves(-1)))
    ]
    if steady := [name for name in pairs if name not in mixed]:
        statement = f"{output} is monotone: it moved only one way with {_some(steady)}"
        atoms = [atom("monotone", output, name) for name in steady]
        yield premise(FactSource.PILOT, statement, origin, *atoms, certain=False)
    if mixed:
        statement = f"{output} showed no single direction with {_some(mixed)}"
        yield premise(FactSource.PILOT, statement, origin, certain=False)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
