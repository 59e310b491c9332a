"""Step 5: continues the run to the goal, and evaluates it."""

import math
from collections.abc import Iterator

from advisor.experiments.claims import Bounds
from advisor.pilot.fillings import remaining_technique
from advisor.procedure.application import Prescription, estimate_of
from advisor.procedure.cautions import stopping_warnings
from advisor.procedure.result import Estimate, Result
from advisor.procedure.schedule import Schedule
from advisor.space.source import Detail
from advisor.steady.analysis import Look, look
from advisor.steady.recorder import Recorder
from advisor.transformations.dependence import Dependence
from advisor.transformations.plan import Plan

OBSERVATIONS = 200_000  # when no goal is given
_FIRST_LOOK = 20_000  # a shorter run too often misses how long a system remembers
_MOST_PATIENCE = 10 * OBSERVATIONS
_PATIENCE = 2e7  # counted microseconds spent on an output that does not settle
_UNSETTLED_GROWTH = 2.0
_HEAVY_SKEW = 0.5  # of the estimator: one or two batches then carry most of the variance


def apply(prescription: Prescription, recorder: Recorder, used_up: int) -> tuple[Result, str]:
    """Also says how the run was cut up."""
    budget, goal, outlook = recorder.budget, recorder.budget.goal, prescription.outlook
    plan, space = prescription.prediction.plan, outlook.space
    if plan.detail(space) == Detail.SEEDED:
        recorder.detail = Detail.SEEDED
    schedule = Schedule(goal, space, Dependence(), outlook.cost(plan))
    names = [item.label for item in prescription.statistics[: prescription.precise]]
    patience = min(max(_PATIENCE / schedule.cost, OBSERVATIONS), _MOST_PATIENCE)

    step = max(_FIRST_LOOK - recorder.made, 0) if goal.has_precision else math.inf
    history, hopeless = [], None
    while True:
        recorder.advance("main run", step)
        seen = look(recorder, prescription, plan, used_up, goal.confidence)
        estimates = _estimates(prescription, seen, recorder)
        wanted = [estimates[name] for name in names]
        history.append((budget.used, wanted[0].half_width))
        shortfall = schedule.shortfall(wanted) if goal.has_precision else 0.0
        unsettled = any(name in seen.drifts or name in seen.correlated for name in names)
        if (shortfall <= 1 and not unsettled) or not recorder.can_go_on:
            break
        if recorder.made >= patience:
            hopeless = None if unsettled else schedule.out_of_reach(names, wanted, budget.used)
            if hopeless or any(name in seen.drifts for name in names) or (unsettled and not goal.is_capped):
                break
        growth = _UNSETTLED_GROWTH if unsettled else shortfall
        step = max(schedule.next_step(recorder.made, 0, growth, budget.left), recorder.series.length)

    warnings = [found.warning for found in seen.fit.ledger.refuted]
    warnings += stopping_warnings(budget, recorder.seed, 0.0 if unsettled else shortfall, hopeless)
    warnings += _warnings(seen, estimates, recorder)
    reached = shortfall <= 1 and (goal.has_precision or not recorder.ended)
    result = Result(
        estimates,
        remaining_technique(prescription.technique, seen.fit.standing.reducer.plan),
        budget.used,
        budget.seconds,
        recorder.seconds / recorder.made * outlook.cost(Plan()) / outlook.cost(plan),
        reached and not unsettled and not budget.cut_short,
        goal.confidence,
        recorder.seed,
        tuple(warnings),
        seen.fit.ledger.assumptions(seen.fit.standing),
        tuple(history),
    )
    return result, _batches_text(seen, recorder.made)


def _estimates(prescription: Prescription, seen: Look, recorder: Recorder) -> dict[str, Estimate]:
    fallen, budget = [found.claim for found in seen.fit.ledger.refuted], recorder.budget
    bounds = {
        c.output: c for c in prescription.claims if isinstance(c, Bounds) and c.certain and c not in fallen
    }
    bounds |= {label: Bounds(label, 0.0, 1.0) for label in recorder.shares}
    return {
        item.label: estimate_of(inference, budget.goal.confidence, budget.used, bounds.get(item.label))
        for item, inference in zip(prescription.statistics, seen.inferences, strict=True)
    }


def _batches_text(seen: Look, made: int) -> str:
    verdict = "They did not pass" if seen.drifts or seen.correlated else "They passed"
    left_out = made - seen.fit.count * seen.batch_size
    return (
        f"The warm-up took {seen.warm_up:,} observations (MSER), and {left_out:,} were left out in all. "
        f"The rest make {seen.fit.count} batches of {seen.batch_size:,}. {verdict} the tests of independence "
        "and drift."
    )


def _warnings(seen: Look, estimates: dict[str, Estimate], recorder: Recorder) -> Iterator[str]:
    made = recorder.made
    if recorder.ended:
        yield f"The model stopped yielding after {made:,} observations. The estimates rest on those."
    for (name, estimate), inference in zip(estimates.items(), seen.inferences, strict=True):
        if math.isnan(estimate.value):
            yield f"{name} had no value (NaN) after the warm-up, so there is no estimate of it."
            continue
        yield from inference.warnings
        if missing := recorder.series.missing(name):
            yield (
                f"{name} had no value (NaN) in {missing:,} of {made:,} observations. "
                "Its estimate is over those that had one."
            )
        if name in seen.drifts:
            yield f"{name} drifts, so do not trust its estimate or its interval. {seen.drifts[name]}"
        elif name in seen.correlated:
            yield (
                f"The run is too short for how slowly {name} changes: its batches still depend on one "
                "another, so its interval may be too narrow. Allow more observations."
            )
        elif not inference.crude_variance:
            yield (
                f"{name} averaged {estimate.value:g} in every batch. An event too rare to have come up in "
                f"{made:,} observations could still change it."
            )
        elif abs(inference.skewness) > _HEAVY_SKEW:
            yield (
                f"A few rare episodes dominate {name}. Its interval was widened for that, but may still be "
                "too narrow: allow more observations."
            )
