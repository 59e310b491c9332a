"""Predicts a plan's variance from the pilot."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from advisor.pilot import additive
from advisor.pilot.importance import RARE_EVENTS, rarer_count
from advisor.pilot.residuals import Residuals, residuals_of, stratified_variance
from advisor.pilot.setting import Setting
from advisor.pilot.sizing import power_of_two_below, runs_for
from advisor.pilot.trials import RANDOMISATIONS, Trials
from advisor.reasoning.atoms import atom
from advisor.space.arrays import Floats, Ints
from advisor.transformations.dependence import Antithetic, LatinHypercube, Sobol
from advisor.transformations.plan import Plan

_LEAST_GAIN = 1.1
_EVIDENCE = 7.0  # runs × log(ratio): chance seldom gives this much on runs that were held out
_TRIAL_NOISE = 2.9  # a variance from 16 randomisations is this far below the truth once in 100
_ROTATION_MARGIN = 1.5
_SOBOL_DECAY = 0.5  # a middling rate: theory gives up to 2 for smooth models, and near 0 for rough ones
_MOST_HYPERCUBE_POINTS = 256
_MOST_RATIO = 1e9
_EFFECTIVE_RUNS = 30


@dataclass(frozen=True)
class Prediction:
    """`variance` is per run. Past `decay_from` runs it falls as their number to the power −`decay`."""

    plan: Plan
    variance: float
    convincing: bool  # the gain over crude is more than chance
    decay: float = 0.0
    decay_from: float = 1.0

    def variance_at(self, runs: float) -> float:
        return float(self.variance * max(runs / self.decay_from, 1.0) ** -self.decay)

    def runs_for(self, half_width: float, confidence: float) -> float:
        runs = runs_for(self.variance, half_width, confidence)
        return (
            runs
            if runs <= self.decay_from
            else self.decay_from * (runs / self.decay_from) ** (1 / (1 + self.decay))
        )


def group_points(runs: float) -> int:
    """Points in each of at least 16 groups."""
    return max(2, power_of_two_below(runs / RANDOMISATIONS))


def hypercube_points(runs: float) -> int:
    return min(group_points(runs / 2), _MOST_HYPERCUBE_POINTS)


class Predictor:
    """Candidates share fits and trials, so each is made once."""

    def __init__(self, setting: Setting, trials: Trials | None) -> None:
        self._setting, self._trials = setting, trials
        self._sample, self._rows = setting.sample, setting.sample.earlier.pilot
        self._residuals: dict[Hashable, Residuals] = {}
        self._remainders: dict[Hashable, float] = {}
        self._geometry: tuple[Ints, Floats | None] | None = None
        crude = self.residuals(Plan())
        self.mean, self.crude_variance = crude.mean, crude.variance
        recorded = setting.sample.recording.auxiliary.conditioning
        conditioning = tuple(item for item in recorded if item.claim in (None, *setting.claims))
        # Conditioning is never worse, so the coordinates are arranged for the conditioned response.
        self._smoothest = Plan(
            derived=self._sample.recording.derived,
            auxiliary=replace(Plan().auxiliary, conditioning=conditioning),
        )
        if setting.first.kind == "probability" and conditioning:
            self.mean = self.residuals(self._smoothest).mean
            self.crude_variance = self.mean * (1 - self.mean)
        events, reweighting = rarer_count(setting.sample), setting.reweighting
        self._rare = events is not None and events < RARE_EVENTS
        self._steered = self._rare and reweighting is not None and reweighting.plan is not None
        if reweighting is not None and self._steered:
            self.mean = min(max(reweighting.mean, 0.0), 1.0)
            self.crude_variance = self.mean * (1 - self.mean)

    def residuals(self, plan: Plan) -> Residuals:
        key = _estimator_key(plan)
        if key not in self._residuals:
            self._residuals[key] = residuals_of(plan, self._sample)
        return self._residuals[key]

    def predict(self, plan: Plan) -> Prediction:
        if plan.marginals is not None:
            assert self._setting.reweighting is not None
            variance = self._setting.reweighting.variance
            return Prediction(plan, variance, 0 < variance * _TRIAL_NOISE < self.crude_variance)
        if plan.is_crude:
            return Prediction(plan, self.crude_variance, False)
        prediction = self._predict(plan)
        return (
            prediction if self._can_judge(plan) else Prediction(prediction.plan, self.crude_variance, False)
        )

    def _can_judge(self, plan: Plan) -> bool:
        """Plain runs show nothing of a rare event. A conditional chance may, unless a few runs carry it."""
        if not self._rare:
            return True
        if self._steered or not plan.auxiliary.conditioning:
            return False
        chances = self._rows.columns[self._setting.first.conditioned]
        chances = np.nan_to_num(np.abs(chances - round(self.mean)))
        return bool(chances.sum() ** 2 > _EFFECTIVE_RUNS * (chances @ chances))

    def _predict(self, plan: Plan) -> Prediction:
        residuals = self.residuals(plan)
        if plan.auxiliary.strata is not None:
            return self._held_out(*stratified_variance(plan, residuals, self._rows, self._sample.horizon))
        if isinstance(plan.dependence, Sobol):
            return self._sobol(plan, residuals)
        if isinstance(plan.dependence, LatinHypercube):
            points = self._setting.options.points or hypercube_points(self._sample.horizon)
            return self._held_out(plan, self._hypercube_variance(plan, points))
        if isinstance(plan.dependence, Antithetic):
            return self._held_out(plan, self._antithetic_variance(plan, residuals))
        return self._held_out(plan, residuals.variance)

    def _held_out(self, plan: Plan, variance: float) -> Prediction:
        variance = max(variance, self.crude_variance / _MOST_RATIO)
        ratio = self.crude_variance / variance if self.crude_variance else 1.0
        return Prediction(
            plan, variance, ratio > _LEAST_GAIN and len(self._rows) * math.log(ratio) > _EVIDENCE
        )

    def _antithetic_variance(self, plan: Plan, residuals: Residuals) -> float:
        if self._trials is not None:
            name = f"pairs on {len(plan.dependence.coordinates)}"
            if (
                tried := self._trials.variance(plan.dependence, 2 * self._trials.points, residuals, name)
            ) is not None:
                return tried
        return 2 * self._remainder(plan, odd=True)

    def _hypercube_variance(self, plan: Plan, points: int) -> float:
        """The additive part is not removed outright: the outermost slices keep about 1/points of it."""
        whole = self.residuals(plan).variance
        remainder = min(self._remainder(plan), whole)
        return remainder + (whole - remainder) / points

    def _remainder(self, plan: Plan, odd: bool = False) -> float:
        key = _estimator_key(plan), len(plan.dependence.coordinates), odd
        if key not in self._remainders:
            recorded = self._sample.recording.coordinates
            used = np.isin(recorded, plan.dependence.coordinates)
            arguments = (
                self._setting.space,
                recorded[used],
                self._rows.uniforms[:, used],
                self.residuals(plan),
            )
            self._remainders[key] = additive.additive_remainder(*arguments, odd=odd)
        return self._remainders[key]

    def _sobol(self, plan: Plan, residuals: Residuals) -> Prediction:
        coordinates, rotation = self._arranged(plan.dependence.coordinates)
        plan = replace(plan, dependence=Sobol(coordinates))
        fixed = self._setting.options.points
        points = fixed or group_points(self._sample.horizon)
        best = self._held_out(plan, self._hypercube_variance(plan, points))
        if self._trials is None or not self._trials.points:
            # Even a rough function of d coordinates gains points^(1/d) from their combinations.
            rough = (
                points ** (1 / len(coordinates)) if best.convincing and self._covers_all(coordinates) else 1.0
            )
            return self._held_out(plan, best.variance / rough)
        return min([best, *self._tried(plan, rotation, best.convincing)], key=self._promise)

    def _tried(self, plan: Plan, rotation: Floats | None, convincing: bool) -> Iterator[Prediction]:
        """A trial is noisy. Where it does not contradict the additive model, the two are averaged."""
        assert self._trials is not None
        coordinates, points = plan.dependence.coordinates, self._trials.points
        decay = (
            _SOBOL_DECAY if self._setting.options.points is None and self._covers_all(coordinates) else 0.0
        )
        expected, bar = self._hypercube_variance(plan, points), math.inf
        for turn in (None, *([] if rotation is None else [rotation])):
            tried = Sobol(coordinates, points, rotation=turn)
            name = f"Sobol' on {len(coordinates)}, rotated: {turn is not None}"
            variance = self._trials.variance(tried, RANDOMISATIONS, self.residuals(plan), name)
            if variance is None or variance >= bar or not self.crude_variance:
                continue
            clear = variance * _TRIAL_NOISE < expected
            bar = min(variance, expected) / _ROTATION_MARGIN
            if clear or convincing:
                variance = variance if clear else max(math.sqrt(variance * expected), variance / _TRIAL_NOISE)
                variance = max(variance, self.crude_variance / _MOST_RATIO)
                yield Prediction(
                    replace(plan, dependence=tried), variance, True, decay, RANDOMISATIONS * points
                )

    def _promise(self, prediction: Prediction) -> float:
        return prediction.variance_at(self._sample.horizon)

    def _covers_all(self, coordinates: Ints) -> bool:
        whole = len(coordinates) == self._setting.space.dimension
        return whole and self._setting.derivation.holds(atom("all_stable"))

    def _arranged(self, coordinates: Ints) -> tuple[Ints, Floats | None]:
        """The coordinates by importance, and a rotation of them if gradients can be had."""
        if self._geometry is None or len(self._geometry[0]) != len(coordinates):
            space, recorded, uniforms = (
                self._setting.space,
                self._sample.recording.coordinates,
                self._rows.uniforms,
            )
            if additive.can_rank(uniforms):
                worth = np.zeros(space.dimension)
                worth[recorded] = additive.importance(uniforms, self.residuals(self._smoothest))
                for key in space.integrated if self._smoothest.auxiliary.conditioning else ():
                    worth[space.spans[key]] = -1.0
                coordinates = coordinates[np.argsort(-worth[coordinates], kind="stable")]
            smooth = len(coordinates) > 1 and not any(item.discrete or item.cuts for item in space.inputs)
            rotation = None
            if self._trials is not None and smooth and self._covers_all(coordinates):
                rotation = self._trials.rotation(self._smoothest, coordinates)
            self._geometry = coordinates, rotation
        return self._geometry


def _estimator_key(plan: Plan) -> Hashable:
    """Equal for plans that adjust a run in the same way. Claims hold users' functions, which may not hash."""
    auxiliary = plan.auxiliary
    return (
        auxiliary.automatic,
        tuple((control.column, control.within) for control in auxiliary.known),
        auxiliary.strata.column if auxiliary.strata and plan.control_count else None,
        len(auxiliary.conditioning),
        plan.estimator.offsets,
        plan.estimator.form,
    )
