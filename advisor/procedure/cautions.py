"""What a result's reader should be warned of."""

import math
from collections.abc import Iterator, Sequence

from advisor.estimation.intervals import Inference
from advisor.procedure.result import Estimate
from advisor.runner.budget import Budget
from advisor.space.statistic import Statistic

_HEAVY_SKEW = 0.25  # of the estimator: a few runs then carry most of the variance


def stopping_warnings(budget: Budget, seed: int, shortfall: float, hopeless: str | None) -> Iterator[str]:
    if budget.cut_short and budget.ctrl_c.pressed:
        resume = (
            "Run it again to go on from the checkpoint."
            if budget.checkpoint
            else "With a checkpoint (--checkpoint FILE), such a run can be resumed."
        )
        yield f"This run is unfinished: Ctrl-C stopped it after {budget.used:,} runs. {resume}"
    elif budget.cut_short:
        yield (
            f"The time limit stopped the run after {budget.used:,} runs. To repeat it exactly, give the same "
            f"arguments with seed={seed} and stop_after={budget.used} "
            f"(--seed {seed} --stop-after {budget.used})."
        )
    elif hopeless:
        yield hopeless
    elif shortfall > 1:
        more = f" About {budget.used * shortfall:,.0f} runs would meet it." if shortfall < 1e9 else ""
        yield f"The goal of {budget.goal} was not met: the runs ran out first.{more}"


def estimate_warnings(
    statistics: Sequence[Statistic], inferences: Sequence[Inference], estimates: Sequence[Estimate]
) -> Iterator[str]:
    if inferences[0].unseen:
        yield (
            f"Strata with {inferences[0].unseen:.1%} of the probability had no run, so the answer assumes "
            "that they are like the rest. Allow more runs."
        )
    for index, (statistic, inference, estimate) in enumerate(
        zip(statistics, inferences, estimates, strict=True)
    ):
        name, rows = statistic.label, inference.rows
        yield from inference.warnings
        if inference.missing == rows:
            yield f"{name} had no value (NaN) in any of {rows:,} runs, so there is no estimate of it."
            continue
        if inference.missing:
            yield (
                f"{name} had no value (NaN) in {inference.missing:,} of {rows:,} runs. "
                "Its estimate is over the runs that had one."
            )
        if not math.isfinite(estimate.half_width):
            yield f"There are too few runs to bound {name}. Allow more."
        elif inference.events == 0 and not inference.smoothed:
            yield (
                f"{name} was {estimate.value:g} in all {rows - inference.missing:,} runs, "
                "so its interval is only a bound on how often it is not."
            )
        elif index == 0 and statistic.kind == "mean" and inference.crude_variance == 0:
            yield (
                f"{name} was constant over {rows:,} runs. "
                f"It could still differ in up to {min(300 / rows, 100):.2g}% of runs."
            )
        elif inference.is_ruled_by_tail or (
            inference.evident_skewness > _HEAVY_SKEW
            and not inference.is_at_floor
            and inference.events is None
            and inference.rows == inference.units
        ):
            yield (
                f"A few extreme runs dominate {name}. Its interval was widened for that, but may still be "
                "too narrow: allow more runs."
            )
