"""Step 5: runs the plan to the goal, and evaluates it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from advisor.estimation.intervals import Inference, critical_value
from advisor.estimation.tally import EarlierRuns
from advisor.experiments.claims import Bounds, Claim
from advisor.pilot.choice import Outlook
from advisor.pilot.fillings import remaining_technique
from advisor.pilot.prediction import Prediction
from advisor.procedure.ledger import Ledger, add_entries
from advisor.procedure.result import Estimate, Result
from advisor.procedure.schedule import Schedule, laid_out
from advisor.runner.budget import Budget
from advisor.runner.runner import Phase, Runner
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Plan

_MOST_RATIO = 1e12
_HEAVY_SKEW = 0.3  # of the estimator: a few runs then carry most of the variance


@dataclass(frozen=True)
class Prescription:
    """All that step 5 needs from the steps before it."""

    technique: str
    prediction: Prediction
    outlook: Outlook
    statistics: tuple[Statistic, ...]
    precise: int  # a precision applies to this many statistics, from the first
    claims: tuple[Claim, ...]
    earlier: EarlierRuns
    points: int | None


def apply(prescription: Prescription, runner: Runner, pooled: bool) -> Result:
    """`pooled` counts the pilot's runs in the estimate, as when they were paid for from the same budget."""
    budget, goal, statistics = runner.budget, runner.budget.goal, prescription.statistics
    reusable = prescription.outlook.reusable if pooled else 0
    outlook = replace(prescription.outlook, goal=goal, spent=budget.used, reusable=reusable)
    expected = outlook.useful_runs(prescription.prediction)
    plan = laid_out(
        prescription.prediction.plan, runner.space, goal, budget.left, expected, prescription.points
    )
    ledger = Ledger(plan, statistics, prescription.claims, prescription.earlier, pooled)
    schedule = Schedule(goal, runner.space, plan.dependence, outlook.cost(plan))
    names = [statistic.label for statistic in statistics[: prescription.precise]]

    phase, made, history, hopeless = runner.begin("main run", plan), 0, [], None
    step = schedule.first_step(expected, ledger.earlier_count, budget.left)
    while True:
        made += _advance(runner, phase, ledger, step)
        step = schedule.next_step(made, ledger.earlier_count, math.inf, budget.left)
        if not goal.has_precision and step and not budget.cut_short:
            continue
        if made < 2 * plan.dependence.unit_size and not ledger.earlier_count:
            ledger = Ledger(Plan(), statistics, prescription.claims, prescription.earlier, pooled=True)
        inferences, standing = ledger.look(goal.confidence)
        estimates = _estimates(prescription, ledger, inferences, budget)
        history.append((budget.used, estimates[0].half_width))
        shortfall = schedule.shortfall(estimates[: len(names)]) if goal.has_precision else 0.0
        if shortfall <= 1 or budget.cut_short:
            break
        hopeless = schedule.out_of_reach(names, estimates[: len(names)], budget.used)
        step = schedule.next_step(made, ledger.earlier_count, shortfall, budget.left)
        if hopeless or not step:
            break

    warnings = [found.warning for found in ledger.refuted]
    warnings += _stopping_warnings(budget, runner.seed, shortfall, hopeless)
    warnings += _estimate_warnings(statistics, inferences, estimates)
    return Result(
        {statistic.label: estimate for statistic, estimate in zip(statistics, estimates, strict=True)},
        remaining_technique(prescription.technique, standing.reducer.plan),
        budget.used,
        budget.seconds,
        runner.timing[0] / max(runner.timing[1], 1) * outlook.cost(Plan()) / outlook.cost(plan),
        shortfall <= 1 and not budget.cut_short,
        goal.confidence,
        runner.seed,
        tuple(warnings),
        ledger.assumptions(standing),
        tuple(history),
    )


def _advance(runner: Runner, phase: Phase, ledger: Ledger, step: int) -> int:
    """Makes `step` more runs, and returns how many entered the estimate."""
    dependence, start = phase.plan.dependence, runner.next_replication
    if dependence.open_units:
        # Sobol' points are only well spread in whole rounds, so a round that time cuts short is left out.
        learning = step <= ledger.room
        if learning:
            kept = list(runner.extend(phase, step, lambda rows: rows.without_uniforms()))
        else:
            entries = runner.extend(phase, step, ledger.freeze())
            entry = reduce(add_entries, entries, first) if (first := next(entries, None)) else []
        if runner.next_replication - start < step:
            return 0
        if learning:
            for rows in kept:
                ledger.keep(rows)
        else:
            ledger.add(entry)
        return step
    learned = min(step, ledger.room) // dependence.unit_size * dependence.unit_size
    for rows in runner.extend(phase, learned, lambda rows: rows.without_uniforms()):
        ledger.keep(rows)
    if step > learned and not runner.budget.cut_short:
        for entry in runner.extend(phase, step - learned, ledger.freeze()):
            ledger.add(entry)
    return runner.next_replication - start


def _estimates(
    prescription: Prescription, ledger: Ledger, inferences: Sequence[Inference], budget: Budget
) -> list[Estimate]:
    fallen = [found.claim for found in ledger.refuted]
    bounds = {
        c.output: c for c in prescription.claims if isinstance(c, Bounds) and c.certain and c not in fallen
    }
    return [
        estimate_of(
            inference,
            budget.goal.confidence,
            budget.used,
            bounds.get(item.output) if item.kind != "probability" else None,
        )
        for item, inference in zip(prescription.statistics, inferences, strict=True)
    ]


def estimate_of(inference: Inference, confidence: float, runs: int, bounds: Bounds | None = None) -> Estimate:
    value, (low, high) = inference.value, inference.interval(confidence)
    crude, margin = inference.crude_variance, (high - low) / 2
    ratio, crude_runs = 1.0, float(runs)
    if 0 < crude < math.inf and runs and margin > 0:
        ratio = crude / runs / max(inference.std_error**2, crude / runs / _MOST_RATIO)
        crude_runs = crude * (critical_value(confidence, math.inf) / margin) ** 2
    if bounds is not None:
        value, low, high = (min(max(number, bounds.low), bounds.high) for number in (value, low, high))
    return Estimate(
        float(value), float(inference.std_error), (float(low), float(high)), float(ratio), float(crude_runs)
    )


def _stopping_warnings(budget: Budget, seed: int, shortfall: float, hopeless: str | None) -> Iterator[str]:
    if budget.cut_short:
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


def _estimate_warnings(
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
                f"{name} was {estimate.value:g} in all {rows:,} runs, "
                "so its interval is only a bound on how often it is not."
            )
        elif index == 0 and statistic.kind == "mean" and inference.crude_variance == 0:
            yield (
                f"{name} was constant over {rows:,} runs. "
                f"It could still differ in up to {min(300 / rows, 100):.2g}% of runs."
            )
        elif (
            abs(inference.skewness) > _HEAVY_SKEW
            and inference.events is None
            and inference.rows == inference.units
        ):
            yield (
                f"A few extreme runs dominate {name}. Its interval was widened for that, but may still be "
                "too narrow: allow more runs."
            )
