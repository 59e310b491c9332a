"""How the main run is laid out, when it looks at its results, and when it gives up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.errors import AdvisorError
from advisor.estimation.intervals import Inference
from advisor.experiments.goal import Goal
from advisor.pilot.choice import LEAST_STEP
from advisor.pilot.prediction import group_points, hypercube_points
from advisor.pilot.sizing import default_runs, runs_for
from advisor.pilot.trials import RANDOMISATIONS
from advisor.procedure.result import Estimate
from advisor.space.sample_space import SampleSpace
from advisor.transformations.dependence import Dependence, LatinHypercube, Sobol
from advisor.transformations.plan import Plan

_LEAST_UNITS = 4
_CONVINCING_RUNS = 1_000
_MOST_GROWTH = 4.0
_LEAST_GROWTH = 1.1
_OVERSHOOT = 1.05  # aiming a little past the goal saves a look, and weakens the pull of a lucky one
_FIRST_POINTS = (16, 256)  # of each randomisation, for scalar and vectorised models
_PATIENCE = 2e7  # counted microseconds spent on a mean that cannot be told from zero
_MOST_RUNS, _MOST_COST = 1e10, 1e11  # beyond either, about a day, a goal is out of reach


def laid_out(
    plan: Plan, space: SampleSpace, goal: Goal, left: float, expected: float, points: int | None
) -> Plan:
    """Sizes the groups of a dependent design, for `left` runs at most and about `expected`."""
    dependence: Dependence = plan.dependence
    if isinstance(dependence, LatinHypercube):
        dependence = replace(
            dependence, points=points or hypercube_points(max(expected, 256 if left > 256 else 0))
        )
    elif isinstance(dependence, Sobol) and points:
        dependence = replace(dependence, points=points, randomisations=0)
    elif isinstance(dependence, Sobol):
        # A cap that the goal may well reach is filled as if it were the goal.
        fixed = goal.n is not None and (not goal.has_precision or expected > left / 2)
        count = int(left // group_points(left)) if fixed or left < 2 * RANDOMISATIONS else RANDOMISATIONS
        first = min(
            group_points(left if fixed else min(left, max(expected, 256))), _FIRST_POINTS[space.vectorized]
        )
        dependence = replace(dependence, points=first, randomisations=count)
    if (
        not dependence.is_independent
        and max(left // dependence.unit_size, dependence.open_units) < _LEAST_UNITS
    ):
        raise AdvisorError(
            f"{left} runs make fewer than {_LEAST_UNITS} independent groups of {dependence.unit_size}, "
            "too few for an interval. Raise n, or ask for fewer points."
        )
    return replace(plan, dependence=dependence)


@dataclass(frozen=True)
class Schedule:
    goal: Goal
    space: SampleSpace
    dependence: Dependence
    cost: float  # counted microseconds a run

    def shortfall(self, estimates: Sequence[Estimate]) -> float:
        """By what factor the variance must still fall. 1 or less meets the goal."""
        factors = [0.0]
        for estimate in estimates:
            tolerance, width = self.goal.tolerance(estimate.value), estimate.half_width
            if width != 0:
                factors.append((width / tolerance) ** 2 if tolerance > 1e-150 * width >= 0 else math.inf)
        return max(factors)

    def unseen_shortfall(self, inference: Inference, runs: int) -> float:
        """By what factor the runs must grow before a lack of variance is believed.

        Until then a rare branch may just not have come up. A plain loop would go on as long.
        """
        if not inference.is_exact or not self.space.inputs:
            return 0.0
        plain = runs_for(inference.crude_variance, self.goal.tolerance(inference.value), self.goal.confidence)
        return min(plain or math.inf, _CONVINCING_RUNS, max(_PATIENCE / self.cost, 200)) / runs

    def first_step(self, expected: float, counted: int, left: float) -> int:
        """The main run's first runs. `expected` includes the `counted` pilot runs."""
        if self.dependence.open_units:
            assert isinstance(self.dependence, Sobol)
            return self.dependence.open_units * self.dependence.points
        if not self.goal.has_precision:
            return self._whole(min(left, 1e15))
        least = LEAST_STEP * min(self.dependence.unit_size, 2) if self.dependence.unit_size <= 2 else 0
        least = max(least, RANDOMISATIONS * self.dependence.unit_size)
        most = _MOST_GROWTH * max(counted, default_runs(self.space.vectorized) / 8)
        return self._whole(min(max(min(0.8 * expected, most) - counted, least), left))

    def next_step(self, made: int, counted: int, shortfall: float, left: float) -> int:
        """0 when the cap allows no more."""
        if self.dependence.open_units:
            return made if made <= left else 0
        growth = min(max(shortfall * _OVERSHOOT, _LEAST_GROWTH), _MOST_GROWTH)
        return self._whole(min((made + counted) * (growth - 1) + self.dependence.unit_size, left))

    def out_of_reach(self, names: Sequence[str], estimates: Sequence[Estimate], runs: int) -> str | None:
        """Why a goal with no cap should be chased no further."""
        default = default_runs(self.space.vectorized)
        if self.goal.is_capped or runs < min(default, max(200, _PATIENCE / self.cost)):
            return None
        patient = runs < min(max(_PATIENCE / self.cost, default), 20 * default)
        for name, estimate in zip(names, estimates, strict=True):
            shortfall = self.shortfall([estimate])
            unclear = not abs(estimate.value) > 2 * estimate.half_width
            if shortfall <= 1:
                continue
            if math.isnan(estimate.value) and not patient:
                return f"The goal is out of reach: {name} had no value in any of {runs:,} runs."
            if math.isnan(estimate.value) or (self.goal.rel_error is not None and unclear):
                if patient:
                    continue
                return (
                    f"The goal is out of reach: after {runs:,} runs {name} cannot be told from zero, so no "
                    "relative error can be reached. Ask for a half_width instead, or set n."
                )
            # Groups of Sobol' points can do much better than 1/n, so they get the benefit of the doubt.
            needed = runs * shortfall ** (0.5 if self.dependence.open_units else 1)
            if math.isfinite(estimate.half_width) and (
                needed > _MOST_RUNS or needed * self.cost > _MOST_COST
            ):
                return (
                    f"The goal is out of reach: {self.goal} on {name} would take about {needed:.0e} runs. "
                    "Ask for less precision, or set n or seconds to go as far as they allow."
                )
        return None

    def _whole(self, runs: float) -> int:
        return int(runs) // self.dependence.unit_size * self.dependence.unit_size
