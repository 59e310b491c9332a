"""The estimates that the runs so far give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.errors import AdvisorError
from advisor.estimation.cells import Design
from advisor.estimation.intervals import Inference
from advisor.estimation.means import design_of, infer_mean
from advisor.estimation.nonlinear import jackknifed
from advisor.estimation.quantiles import infer_quantile
from advisor.estimation.reducer import Reducer, Summary
from advisor.estimation.same_sample import infer_same_sample
from advisor.estimation.sums import Piece, join_pieces, summarise
from advisor.estimation.weights import WeightSummary
from advisor.transformations.strata import Strata

_SMALLEST_CHANCE = 1e-13
_NOTABLE_BIAS = 0.2  # of a standard error


@dataclass(frozen=True)
class Standing:
    """The summaries of each phase that counts, with the strata that they are grouped by."""

    reducer: Reducer
    phases: tuple[tuple[Strata | None, Sequence[Summary]], ...]

    def design(self, index: int) -> Design:
        groups = [(strata, summaries[index].groups) for strata, summaries in self.phases]
        return design_of(groups, bool(self.reducer.plan.dependence.open_units))

    def infer(self, index: int, confidence: float) -> Inference:
        reducer, plan = self.reducer, self.reducer.plan
        statistic, centre = reducer.statistics[index], reducer.centres[index]
        if not reducer.keeps_rows(statistic):
            inference = self._mean(index, self.design(index))
            terms = self.phases[-1][1][index].terms
            return inference if terms is None else self._diagnosed(index, inference, terms, confidence)
        pieces = [(strata, join_pieces(summaries[index].pieces)) for strata, summaries in self.phases]
        if statistic.kind == "quantile":
            return infer_quantile(statistic, centre, pieces, plan.dependence, confidence)
        if reducer.fits_on_own_rows:
            return infer_same_sample(plan, centre, pieces[-1][1])
        return self._without_bias(index, [piece for _, piece in pieces])

    def _mean(self, index: int, design: Design) -> Inference:
        reducer, plan, statistic = self.reducer, self.reducer.plan, self.reducer.statistics[index]
        smoothed = reducer.is_conditioned(statistic) or plan.marginals is not None
        inference = infer_mean(design, reducer.centres[index], smoothed, plan.estimator.form_of(statistic))
        if not plan.is_crude and (inference.events is None or smoothed):
            inference = replace(inference, tail_effect=design.tail_effect / (design.mean[1] or 1.0))
        if index == 0:
            inference = replace(inference, surprise=plan.estimator.surprise)
        if reducer.coefficients is not None:
            inflation = 1 + reducer.coefficients.entangled[index] / inference.rows
            inference = replace(inference, std_error=inference.std_error * math.sqrt(inflation))
        if not abs(inference.bias) > _NOTABLE_BIAS * inference.std_error:
            return inference
        warning = (
            f"The control's form biases {statistic.label} by about {inference.bias:+.2g}. "
            "The option b='jackknife' removes that, and so do more runs."
        )
        return replace(inference, warnings=(warning,))

    def _without_bias(self, index: int, pieces: Sequence[Piece]) -> Inference:
        dependence, centre = self.reducer.plan.dependence, self.reducer.centres[index]

        def infer(parts: Sequence[Piece]) -> Inference:
            sums = [summarise(piece, centre, dependence.unit_size) for piece in parts]
            phases = [(strata, groups) for (strata, _), groups in zip(self.phases, sums, strict=True)]
            return self._mean(index, design_of(phases, bool(dependence.open_units)))

        if dependence.open_units:
            raise AdvisorError(
                "The jackknife needs runs in fixed groups. Give the option points, or leave b out."
            )
        value = jackknifed(lambda parts: infer(parts).value, pieces, dependence.unit_size)
        return replace(infer(pieces), value=value, bias=0.0, warnings=())

    def _diagnosed(
        self, index: int, inference: Inference, terms: WeightSummary, confidence: float
    ) -> Inference:
        """If weighted runs cannot be trusted, a probability falls back on what bounded weights guarantee."""
        marginals, label = self.reducer.plan.marginals, self.reducer.statistics[index].label
        assert marginals is not None
        inference, verdict = replace(inference, reweighted=True), terms.verdict(marginals.bound)
        if inference.events is not None and 0 < min(inference.value, 1 - inference.value) < _SMALLEST_CHANCE:
            warning = f"{label} only has a bound: uniforms cannot resolve under {_SMALLEST_CHANCE:g}."
            limits = (
                (0.0, 10 * _SMALLEST_CHANCE) if inference.value < 0.5 else (1 - 10 * _SMALLEST_CHANCE, 1.0)
            )
            return replace(inference, limits=limits, warnings=(warning,))
        if verdict.trusted or (inference.crude_variance == 0 and inference.events is None):
            return inference
        warning = f"Importance sampling cannot be trusted for {label}. {verdict.reason}"
        if inference.events is None:
            return replace(inference, warnings=(f"{warning} Allow more runs, or avoid IS.",))
        unseen = -math.log((1 - confidence) / 2) * marginals.bound / inference.rows
        low, high = inference.interval(confidence)
        limits = (0.0, min(high + unseen, 1.0)) if inference.value < 0.5 else (max(low - unseen, 0.0), 1.0)
        return replace(inference, limits=limits, warnings=(f"{warning} Its interval is only a bound.",))
