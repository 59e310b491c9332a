"""Ranks the candidates by what they would cost to reach the goal."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from advisor.estimation.intervals import UNSEEN_ERROR
from advisor.estimation.tally import counts_earlier_runs
from advisor.experiments.goal import Goal
from advisor.pilot.prediction import Prediction
from advisor.space.sample_space import SampleSpace
from advisor.transformations.plan import Plan

LEAST_STEP = 30  # runs in the main run, however loose the goal
LEAST_GROUPED = 64  # and of one in groups
_PER_TECHNIQUE = 1.04  # the simpler of two near-equals is easier to follow
_PER_CLAIM = 1.02
_CONTROLS_ON_GROUPS = 1.5  # coefficients fitted on single runs are not the best for groups
_OUTRANKED = 1.5
_FEW_GROUPS = 1.2  # the wider t of some 16 groups
_NUMBER_COST = 0.01  # microseconds to handle one control or coordinate of one run
_COLUMN_COST = 0.05  # the same for a control of a scalar model, which is also fitted


@dataclass(frozen=True)
class Outlook:
    """Where the run stands when the choice is made."""

    space: SampleSpace
    goal: Goal
    spent: int
    reusable: int  # of those, the independent pilot runs
    horizon: int
    mean: float
    crude_variance: float

    @property
    def left(self) -> float:
        return math.inf if self.goal.n is None else self.goal.n - self.spent

    def cost(self, plan: Plan) -> float:
        """Counted microseconds for one run."""
        per_control = _NUMBER_COST if self.space.vectorized else _COLUMN_COST
        extras = per_control * plan.control_count + _NUMBER_COST * len(plan.coordinates)
        return self.space.costs[plan.detail(self.space)] + extras + _second_simulations(plan)

    def useful_runs(self, prediction: Prediction) -> float:
        """How many runs its estimate would rest on."""
        reused = self._reused(prediction.plan)
        if not self.goal.has_precision:
            return reused + (self.horizon if self.goal.n is None else self.left)
        least = LEAST_STEP if prediction.plan.dependence.is_independent else LEAST_GROUPED
        needed = self.runs_to(prediction, self.goal.tolerance(self.mean))
        return min(max(needed, reused + least), reused + self.left, 1e15)

    def runs_to(self, prediction: Prediction, half_width: float) -> float:
        if not half_width:
            return math.inf
        # An interval is never narrower than an unseen event allows.
        floor = (
            0.0
            if prediction.plan.marginals
            else 2 * UNSEEN_ERROR * math.sqrt(self.crude_variance) / half_width
        )
        return max(prediction.runs_for(half_width, self.goal.confidence), floor)

    def ratio(self, prediction: Prediction) -> float:
        """Crude variance over the plan's, at equal evaluations: lost pilot runs count against it."""
        runs = self.useful_runs(prediction)
        if not (prediction.variance and self.crude_variance and runs):
            return 1.0
        total = runs + self.spent - self._reused(prediction.plan)
        return self.crude_variance / prediction.variance_at(runs) * runs / total

    def burden(self, prediction: Prediction) -> float:
        """Lower is better: the variance for a fixed number of runs, or else the time to the goal."""
        plan, runs = prediction.plan, max(self.useful_runs(prediction), 1.0)
        variance = prediction.variance_at(runs) / runs
        if self.goal.has_precision:
            tolerance = self.goal.tolerance(self.mean)
            needed = (
                prediction.runs_for(tolerance, self.goal.confidence) if tolerance else variance * runs * 1e15
            )
            burden = self.cost(plan) * max(max(runs, needed) - self._reused(plan), 1.0)
        else:
            own = self.cost(plan) - _second_simulations(plan)
            burden = variance * self.cost(plan) / (1.0 if self.goal.n is None else own)
        if not plan.dependence.is_independent:
            burden *= _CONTROLS_ON_GROUPS if plan.corrects else 1.0
            burden *= _FEW_GROUPS if plan.dependence.unit_size != 2 else 1.0
        return burden * _PER_CLAIM ** len(plan.claims)

    def _reused(self, plan: Plan) -> int:
        return self.reusable if counts_earlier_runs(plan) else 0


def ranking(predictions: Mapping[str, Prediction], outlook: Outlook, outranked: Collection[str]) -> list[str]:
    """Best first. A gain that could be chance ranks below doing nothing, and ties go to the first listed."""

    def standing(technique: str) -> tuple[bool, float]:
        prediction = predictions[technique]
        parts = technique.count("+") + 1 if prediction.convincing else 0
        burden = outlook.burden(prediction) * _PER_TECHNIQUE**parts
        return not (prediction.convincing or prediction.plan.is_crude), burden * (
            _OUTRANKED if technique in outranked else 1
        )

    return sorted(predictions, key=standing)


def _second_simulations(plan: Plan) -> float:
    return sum(derived.cost for derived in plan.derived)
