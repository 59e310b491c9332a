"""Adapts a proposal to a rare event by multilevel cross-entropy (Rubinstein 1997).

The usual method follows the likeliest way to the event and forgets the others, which gives a narrow interval
that is too low. Here part of every round explores with wide laws, all rounds are pooled by the balance
heuristic (Veach and Guibas 1995), and a mixture is fitted afresh to the pool. A way that the fit has missed
shows as heavy points, and wins a component of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from advisor.pilot.mixtures import fit_mixture, with_scouts
from advisor.space.arrays import Floats
from advisor.transformations.proposal import Mixture, Proposal

MOST_DIMENSIONS = 500
_EVALUATIONS_PER_DIMENSION = 20  # the least that can place a shift
_ELITE = 0.15  # of a round sets the next level
_FEWEST_POINTS = 9  # to fit anything
_MOST_POINTS = 4000  # in one fit
_USABLE, _SETTLED = 20, 400  # effective points in the event; at 400 a way of 1% is unlikely to be unseen
_NARROWING = 0.7
_WIDE_SCALES = (1.5, 2.0, 3.0)

Failure = Literal["dimensions", "flat", "unreached", "unstable"]


@dataclass(frozen=True)
class Adaptation:
    """A proposal, or why there is none. The figures are rough, and for planning only."""

    proposal: Proposal | None
    evaluations: int
    reason: str
    failure: Failure | None = None
    probability: float = math.nan
    relative_variance: float = math.nan  # of one weighted draw; crude sampling has (1 − p)/p
    settled: bool = False  # if not, a proposal keeps exploring, and `reason` is a warning for the user


@dataclass(frozen=True)
class _Defence:
    """The shares of a proposal that are not fitted."""

    plain: float
    axial: float
    wide: float
    scouts: float  # of the fitted share

    @property
    def fitted(self) -> float:
        return 1 - self.plain - self.axial - self.wide

    def alone(self, dimension: int) -> Proposal:
        shares = np.full(len(_WIDE_SCALES), self.wide / len(_WIDE_SCALES))
        return Proposal(Mixture.centred(dimension, shares, np.array(_WIDE_SCALES)), self.plain, self.axial)

    def around(self, mixture: Mixture) -> Proposal:
        wide = self.alone(mixture.means.shape[1]).mixture
        return Proposal(mixture.joined(wide, self.fitted), self.plain, self.axial)


_FIRST = _Defence(plain=0.02, axial=0.25, wide=0.3, scouts=0.0)
_EXPLORING = _Defence(plain=0.02, axial=0.15, wide=0.15, scouts=0.2)
_FINAL = _Defence(plain=0.02, axial=0.04, wide=0.06, scouts=0.04)


class _Pool:
    """The points at or above the current level, as one sample from the mixture of all rounds' proposals."""

    def __init__(self, dimension: int) -> None:
        self.points: Floats = np.empty((0, dimension))
        self.scores: Floats = np.empty(0)
        self.level = -math.inf
        self.evaluations = 0
        self._intensity: Floats = np.empty(0)  # Σ count·q/f over the rounds
        self._rounds: list[tuple[int, Proposal]] = []

    @property
    def weights(self) -> Floats:
        """They sum to an estimate of the chance of reaching the level."""
        return 1 / self._intensity

    @property
    def effective_size(self) -> float:
        """Of the weights, with the two largest cut to the third: the next fit covers those points."""
        third = np.sort(self.weights)[-3]
        tamed = np.minimum(self.weights / third, 1.0)
        return float(tamed.sum() ** 2 / (tamed**2).sum())

    def add(self, proposal: Proposal, points: Floats, scores: Floats, level: float) -> None:
        self.level = level
        self.evaluations += len(points)
        self._rounds.append((len(points), proposal))
        old, new = self.scores >= level, scores >= level
        earlier = self._intensity[old] + len(points) / proposal.ratios(self.points[old])
        fresh = np.sum([count / used.ratios(points[new]) for count, used in self._rounds], axis=0)
        self._intensity = np.concatenate([earlier, fresh])
        self.points = np.concatenate([self.points[old], points[new]])
        self.scores = np.concatenate([self.scores[old], scores[new]])

    def fit(self, narrowing: float, rng: np.random.Generator) -> tuple[Mixture, float]:
        """A mixture for the level, and the relative variance of one draw from its final proposal."""
        # Priority sampling (Duffield, Lund and Thorup 2007) thins the pool, yet keeps every heavy point.
        weights = self.weights
        priorities = weights / (1 - rng.random(len(weights)))
        cut = np.sort(priorities)[-_MOST_POINTS - 1] if len(weights) > _MOST_POINTS else 0.0
        rows = np.flatnonzero(priorities > cut)
        points = self.points[rows]
        cover = 1 / _FINAL.alone(points.shape[1]).ratios(points) / _FINAL.fitted
        mixture, ratio = fit_mixture(points, np.maximum(weights[rows], cut), cover, narrowing)
        return mixture, max(ratio / _FINAL.fitted / float(weights.sum()) - 1, _FINAL.plain)


def adapt_proposal(
    score: Callable[[Floats], Floats],
    dimension: int,
    threshold: float,
    *,
    budget: int,
    seed: int,
    inclusive: bool = False,
    rel_error: float = 0.02,
) -> Adaptation:
    """A proposal for the event score > threshold (≥ if `inclusive`), in at most `budget` evaluations.

    `score` takes count × dimension standard normals. It may be noisy, tied or NaN, which is no event.
    Adapting stops early once it has cost a fair part of what a main run to `rel_error` would. That run must
    use fresh draws: then it is unbiased whatever was fitted here.
    """
    if not 0 < dimension <= min(MOST_DIMENSIONS, budget // _EVALUATIONS_PER_DIMENSION):
        return Adaptation(None, 0, _dimension_reason(dimension, budget), "dimensions")
    rng = np.random.default_rng(seed)
    target = threshold if inclusive else math.nextafter(threshold, math.inf)
    size = min(max(budget // 10, 300), 1500 + 70 * dimension)
    pool, mixture, defence = _Pool(dimension), Mixture.centred(dimension, np.ones(1), np.ones(1)), _FIRST
    variance, refinements, lowest = math.inf, 0, math.inf
    while (left := budget - pool.evaluations) > 0:
        count = left if left < 1.5 * size else size
        proposal, uniforms = (
            defence.around(with_scouts(mixture, pool.points, defence.scouts)),
            rng.random(count),
        )
        points = proposal.points(uniforms, rng.standard_normal((count, dimension)))
        scores = np.asarray(score(points), dtype=float)
        scores = np.where(np.isnan(scores), -np.inf, scores)
        lowest = min(lowest, scores.min())
        level = _next_level(pool, scores, scores[uniforms < defence.fitted * (1 - defence.scouts)], lowest)
        pool.add(proposal, points, scores, min(level, target))
        if pool.level == -math.inf or len(pool.scores) < _FEWEST_POINTS:
            continue
        reached = pool.level == target
        mixture, variance = pool.fit(_NARROWING if reached else 0.0, rng)
        defence, refinements = _EXPLORING, refinements + reached
        paid = pool.evaluations >= 0.4 * variance * (2 / rel_error) ** 2
        if refinements >= 3 and paid and pool.effective_size >= _SETTLED:
            break
        size += size // 2 if refinements >= 3 else 0
    return _outcome(pool, mixture, variance, target, lowest)


def _next_level(pool: _Pool, scores: Floats, fitted: Floats, lowest: float) -> float:
    """The elite's lowest score among the fitted components' draws, but a real step that enough points reach.

    The elite alone stalls on tied scores, and where many inputs must all be extreme at once.
    """
    floor = max(pool.level, lowest)
    above = np.sort(np.concatenate([pool.scores[pool.scores > floor], scores[scores > floor]]))
    if len(above) < _FEWEST_POINTS:
        return pool.level
    ranked = np.sort(fitted)[::-1]
    elite = min(int(_ELITE * len(ranked)), int((ranked > floor).sum()) // 3)
    return float(np.clip(ranked[elite], above[0], above[-_FEWEST_POINTS]))


def _outcome(pool: _Pool, mixture: Mixture, variance: float, target: float, lowest: float) -> Adaptation:
    used, highest = pool.evaluations, float(pool.scores.max())
    if highest == lowest:
        reason = f"All {used:,} trial runs gave the same value, extreme inputs included, so nothing shows "
        reason += "the way to the event. Return a number that grows as the event comes nearer."
        return Adaptation(None, used, reason, "flat")
    if pool.level < target:
        hits = int((pool.scores >= target).sum())
        reason = (
            f"The event happened in {hits:,} of {used:,} trial runs, and the search did not settle on it. "
        )
        reason += "It may be impossible, or finding it may take more runs."
        return Adaptation(None, used, reason, "unreached")
    probability = min(float(pool.weights.sum()), 1.0)
    if pool.effective_size < _USABLE:
        reason = (
            f"The event was reached, but a few of the {used:,} trial runs carry nearly all its probability, "
        )
        reason += "so likelier ways for it to happen may have been missed. More runs may help."
        return Adaptation(None, used, reason, "unstable")
    reason = (
        f"{used:,} trial runs showed which inputs lead to the event, whose chance is near {probability:.1g}."
    )
    settled = pool.effective_size >= _SETTLED
    if not settled:
        reason += (
            " They were too few to rule out other, less likely ways to it, which would make the answer low."
        )
    defence = _FINAL if settled else _EXPLORING
    proposal = defence.around(with_scouts(mixture, pool.points, defence.scouts))
    variance = (variance + 1) * _FINAL.fitted / (defence.fitted * (1 - defence.scouts)) - 1
    return Adaptation(proposal, used, reason, None, probability, variance, settled)


def _dimension_reason(dimension: int, budget: int) -> str:
    if dimension < 1:
        return "No random input keeps its identity from run to run, so none can be steered to the event."
    if dimension > MOST_DIMENSIONS:
        return (
            f"A run makes {dimension:,} random draws. Beyond {MOST_DIMENSIONS}, the weights of importance "
            "sampling vary too much to be trusted."
        )
    return (
        f"Steering {dimension:,} random draws to the event takes at least "
        f"{dimension * _EVALUATIONS_PER_DIMENSION:,} trial runs, not {budget:,}. Allow more runs."
    )
