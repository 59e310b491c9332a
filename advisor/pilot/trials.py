"""Short trial runs, for what independent runs cannot predict: Sobol' points, mirrored pairs and rotation."""

from dataclasses import replace

import numpy as np
from scipy import special

from advisor.pilot.residuals import Residuals
from advisor.pilot.sampling import PilotSample
from advisor.pilot.sizing import power_of_two_below
from advisor.runner.runner import Runner
from advisor.space.arrays import Floats, Ints
from advisor.transformations.dependence import Dependence, Given
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

RANDOMISATIONS = 16
_SHARE = 0.06  # of the horizon, for all trials together
_LEAST_POINTS, _MOST_POINTS = 16, 128
_LEAST_GRADIENTS, _MOST_GRADIENTS = 24, 128
_MOST_NUMBERS = 2e6  # uniforms in one trial
_STEP = 1e-3


class Trials:
    """Spends a small share of the budget. Its dependent runs stay out of the estimate."""

    def __init__(self, runner: Runner, sample: PilotSample) -> None:
        self.runner, self._sample = runner, sample
        self._budget = min(_SHARE * sample.horizon, runner.budget.left / 2)
        self._left = self._budget
        affordable = min(self._budget / 3.5, _MOST_NUMBERS / max(runner.space.dimension, 1)) / RANDOMISATIONS
        self.points = min(power_of_two_below(affordable), _MOST_POINTS) if affordable >= _LEAST_POINTS else 0
        self._made: dict[object, Rows | None] = {}

    def variance(self, dependence: Dependence, units: int, residuals: Residuals, name: str) -> float | None:
        """Per run, or None if the trial cannot be afforded. Trials of one `name` share their runs."""
        if name not in self._made:
            self._made[name] = self._run(self._sample.recording, dependence, units * dependence.unit_size)
        rows = self._made[name]
        if rows is None:
            return None
        return float(residuals.on(rows).reshape(units, -1).mean(axis=1).var(ddof=1)) * dependence.unit_size

    def rotation(self, plan: Plan, coordinates: Ints) -> Floats | None:
        """Eigenvectors of the gradients' outer product, as functions of normals, the steepest first."""
        width, first = len(coordinates), self._sample.statistics[0]
        count = int(min(_MOST_GRADIENTS, self._budget / 4 // (width + 1)))
        if count < _LEAST_GRADIENTS or not self.points:
            return None
        centres = np.random.default_rng([self.runner.seed, width]).standard_normal((count, 1, width))
        points = special.ndtr(centres + _STEP * np.eye(width + 1, width, -1)).reshape(-1, width)
        bare = Plan(
            derived=plan.derived,
            auxiliary=replace(Plan().auxiliary, conditioning=plan.auxiliary.conditioning),
        )
        rows = self._run(bare, Given(coordinates, points=points), len(points))
        if rows is None:
            return None
        # An indicator has no gradient, but the output beneath it has.
        values = rows.columns.get(first.conditioned, rows.columns[first.output]).reshape(count, -1)
        gradients = np.nan_to_num(values[:, 1:] - values[:, :1])
        return np.linalg.svd(gradients)[2].T if gradients.any() else None

    def _run(self, plan: Plan, dependence: Dependence, count: int) -> Rows | None:
        if not self.points or count > self._left:
            return None
        self._left -= count
        parts = self.runner.rows("pilot", replace(plan, dependence=dependence), count)
        return join(parts).without_uniforms() if sum(map(len, parts)) == count else None
