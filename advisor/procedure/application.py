"""Step 5: runs the plan to the goal, and evaluates it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.estimation.intervals import Inference, critical_value
from advisor.estimation.tally import EarlierRuns
from advisor.experiments.claims import Bounds, Claim
from advisor.pilot.choice import Outlook
from advisor.pilot.fillings import remaining_technique
from advisor.pilot.prediction import Prediction
from advisor.procedure.cautions import estimate_warnings, stopping_warnings
from advisor.procedure.ledger import Ledger, add_entries
from advisor.procedure.result import Estimate, Incidental, Result
from advisor.procedure.schedule import Schedule, laid_out
from advisor.runner.budget import Budget
from advisor.runner.runner import Phase, Runner
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows

_MOST_RATIO = 1e12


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
    inherited, goal = budget.carry_on(), budget.goal
    schedule = Schedule(goal, runner.space, plan.dependence, outlook.cost(plan))
    names = [statistic.label for statistic in statistics[: prescription.precise]]
    names = [name for name in names if not isinstance(name, Incidental)]

    phase, made, history, hopeless = runner.begin("main run", plan, last=True), 0, [], None
    step = schedule.first_step(expected, ledger.earlier_count, budget.left)
    if inherited >= plan.dependence.unit_size and not plan.dependence.open_units:
        step = inherited // plan.dependence.unit_size * plan.dependence.unit_size
    advance = _advance_by_round if plan.dependence.open_units else _advance
    while True:
        made += advance(runner, phase, ledger, step)
        step = schedule.next_step(made, ledger.earlier_count, math.inf, budget.left)
        if not goal.has_precision and step and not budget.cut_short:
            continue
        if made < 2 * plan.dependence.unit_size and not ledger.earlier_count:
            ledger = Ledger(Plan(), statistics, prescription.claims, prescription.earlier, pooled=True)
        inferences, standing = ledger.look(goal.confidence)
        estimates = estimates_of(prescription, ledger, inferences, budget)
        history.append((budget.used, estimates[0].half_width))
        shortfall = schedule.shortfall(estimates[: len(names)]) if goal.has_precision else 0.0
        wanted = (
            max(shortfall, schedule.unseen_shortfall(inferences[0], budget.used))
            if goal.has_precision
            else 0.0
        )
        if wanted <= 1 or budget.cut_short:
            break
        hopeless = schedule.out_of_reach(names, estimates[: len(names)], budget.used)
        step = schedule.next_step(made, ledger.earlier_count, wanted, budget.left)
        if hopeless or not step:
            break

    warnings = [*(found.warning for found in ledger.refuted), *ledger.doubts]
    warnings += stopping_warnings(budget, runner.seed, shortfall, hopeless)
    warnings += estimate_warnings(statistics, inferences, estimates)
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
    """Makes `step` more runs, and returns how many. Rows are kept while the ledger can learn from them."""
    unit, start = phase.plan.dependence.unit_size, runner.next_replication
    learned = min(step, ledger.room) // unit * unit
    for rows in runner.extend(phase, learned, Rows.without_uniforms):
        ledger.keep(rows)
    if step > learned and not runner.budget.cut_short:
        for entry in runner.extend(phase, step - learned, ledger.freeze()):
            ledger.add(entry)
    return runner.next_replication - start


def _advance_by_round(runner: Runner, phase: Phase, ledger: Ledger, step: int) -> int:
    """All `step` runs or none: Sobol' points are only well spread in whole rounds."""
    end, kept, total = runner.next_replication + step, [], None
    if step <= ledger.room:
        kept = list(runner.extend(phase, step, Rows.without_uniforms))
    else:
        for entry in runner.extend(phase, step, ledger.freeze()):
            total = entry if total is None else add_entries(total, entry)
    if runner.next_replication < end:
        return 0
    for rows in kept:
        ledger.keep(rows)
    if total is not None:
        ledger.add(total)
    return step


def estimates_of(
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
        float(value),
        float(inference.std_error),
        (float(low), float(high)),
        float(ratio),
        float(crude_runs),
        inference.bias,
    )
