"""Makes the pilot's replications, recording all that any candidate could use."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation.tally import EarlierRuns
from advisor.experiments.claims import Analytic, Claim, Conditional, Untouched
from advisor.experiments.goal import Goal
from advisor.pilot import sizing
from advisor.pilot.stratifier import find_stratifier
from advisor.runner.runner import Runner
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Draws
from advisor.space.statistic import Statistic
from advisor.transformations.basis import learn_basis
from advisor.transformations.dependence import Dependence
from advisor.transformations.derived import ConditionalExpectation, named_parameters
from advisor.transformations.external import Total, Twin
from advisor.transformations.plan import Auxiliary, Conditioning, Control, Plan
from advisor.transformations.rows import Rows, join
from advisor.transformations.strata import Allocation, Strata

_MOST_COORDINATES = 1_024
_ENOUGH_IN_STRATUM = 40


@dataclass(frozen=True)
class PilotSample:
    earlier: EarlierRuns
    statistics: tuple[Statistic, ...]  # quantiles now have a provisional value
    recording: Plan  # what made the rows: every control, derived output and conditioning on offer
    strata: Strata | None  # the best found on an input
    scales: Mapping[str, float]  # by input key: the deviation of one draw, which the basis divides by
    horizon: int  # roughly how many runs there will be


def sample_pilot(
    runner: Runner,
    survey: Rows,
    statistics: Sequence[Statistic],
    claims: Sequence[Claim],
    uses: Collection[str],
    goal: Goal,
    size: int | None,
    twins: Sequence[Twin] = (),
) -> PilotSample:
    """`uses` are the transformations that some candidate needs, so that nothing else is paid for."""
    space, first = runner.space, statistics[0]
    plan = recording_plan(space, statistics, claims, uses)
    plan = replace(plan, derived=(*plan.derived, *twins, *_analytic_totals(space, claims)))
    horizon = sizing.first_horizon(goal, space.vectorized)
    draws = sum(item.draws for item in space.inputs)
    count = sizing.early_size(size or sizing.pilot_size(horizon, space.vectorized), space.vectorized, draws)
    early = _run(runner, plan, count, taped="controls" in uses) or survey.take(slice(0))

    seen = np.concatenate([survey.columns[first.output], early.columns[first.output]])
    horizon = sizing.revised_horizon(
        goal, space.vectorized, seen if first.kind == "quantile" else first.response(seen)
    )
    size = size or sizing.pilot_size(horizon, space.vectorized)
    scales = {key: draw_scale(tape) for key, tape in early.draws.items()}
    if early.draws:
        basis = learn_basis(space, early.draws, max(horizon, size))
        plan = replace(plan, auxiliary=replace(plan.auxiliary, basis=basis))
        early = replace(early, controls=basis.evaluate(early.draws, len(early)), draws={})

    wanted = max(0, size - len(early))
    count = min(wanted, max(20, wanted // 3)) if "strata" in uses else wanted
    rows = _run(runner, plan, count) or early.take(slice(0))
    found = None
    if "strata" in uses and len(rows):
        response = placed_at(first, rows).response(rows.columns[first.output])
        found = find_stratifier(space, untouched(claims), plan.coordinates, rows.uniforms, response, size)
    strata, allocation = found.strata if found else None, None
    if found and found.promising and "allocation" in uses:
        allocation = _top_up(found.strata, _labelled(rows, plan, strata), wanted)
    later = replace(plan, allocation=allocation, auxiliary=replace(plan.auxiliary, strata=strata))
    rest = _run(runner, later, wanted - len(rows))
    rows = join([_labelled(rows, plan, strata), *([rest] if rest else [])])
    rows = replace(rows, units=np.arange(len(rows)))

    earlier = EarlierRuns(
        survey, _labelled(early, plan, strata), rows, strata if allocation and rest else None
    )
    placed = tuple(placed_at(statistic, rows or survey) for statistic in statistics)
    return PilotSample(earlier, placed, plan, strata, scales, horizon)


def untouched(claims: Sequence[Claim]) -> set[str]:
    return {claim.input for claim in claims if isinstance(claim, Untouched)}


def settable_coordinates(space: SampleSpace, claims: Sequence[Claim]) -> Ints:
    """Those that a plan may fill, the likeliest to matter first."""
    barred = untouched(claims)
    ranked = sorted(space.inputs, key=lambda item: -(item.importance or 0.0))
    return np.array([one for item in ranked if item.name not in barred for one in space.spans[item.key]], int)


def analytic_parameters(claim: Analytic, space: SampleSpace) -> dict[str, Input | None]:
    """Each parameter's input, or None for an output."""
    known: dict[str, Input | None] = dict.fromkeys(space.outputs)
    known |= {item.name: item for item in space.inputs if item.mean is not None}
    return named_parameters(claim, known, "an input whose law never changes")


def totals_of(item: Input) -> list[Total]:
    return [Total(f"sum of {item.name}", item.key, False), Total(f"draws of {item.name}", item.key, True)]


def _analytic_totals(space: SampleSpace, claims: Sequence[Claim]) -> list[Total]:
    named = [analytic_parameters(claim, space).values() for claim in claims if isinstance(claim, Analytic)]
    return [
        total for item in space.inputs if any(item in inputs for inputs in named) for total in totals_of(item)
    ]


def recording_plan(
    space: SampleSpace, statistics: Sequence[Statistic], claims: Sequence[Claim], uses: Collection[str]
) -> Plan:
    conditioning = [item for statistic in statistics for item in _conditioning(space, statistic, claims)]
    conditioning = conditioning if "conditioning" in uses else []
    derived = tuple(
        ConditionalExpectation(item.statistic.conditioned, item.claim)
        for item in conditioning
        if isinstance(item.claim, Conditional)
    )
    known = tuple(Control(name) for name in space.controls) if "controls" in uses else ()
    count = _MOST_COORDINATES if "strata" in uses or "dependence" in uses else 0
    return Plan(
        dependence=Dependence(settable_coordinates(space, claims)[:count]),
        derived=derived,
        auxiliary=Auxiliary(known=known, conditioning=tuple(conditioning)),
    )


def _conditioning(space: SampleSpace, statistic: Statistic, claims: Sequence[Claim]) -> list[Conditioning]:
    names = (statistic.label, statistic.output) if statistic.kind == "mean" else (statistic.label,)
    for claim in claims:
        if (
            isinstance(claim, Conditional)
            and claim.certain
            and claim.output in names
            and statistic.kind != "quantile"
        ):
            return [Conditioning(statistic, claim)]
    return [Conditioning(statistic)] if (statistic.output, statistic.kind) in space.conditionable else []


def _run(runner: Runner, plan: Plan, count: int, taped: bool = False) -> Rows | None:
    parts = runner.rows("pilot", plan, int(min(count, runner.budget.left)), taped)
    return join(parts) if parts else None


def _labelled(rows: Rows, plan: Plan, strata: Strata | None) -> Rows:
    if strata is None:
        return rows
    return rows.with_columns({strata.column: rows.uniforms[:, plan.coordinates == strata.coordinate][:, 0]})


def _top_up(strata: Strata, rows: Rows, total: int) -> Allocation | None:
    """Shares for the rest of the pilot that give every stratum enough runs to fit and judge on."""
    probabilities = np.array(strata.probabilities)
    if probabilities.min() * total >= _ENOUGH_IN_STRATUM:
        return None
    wanted = total * (probabilities + 1 / len(strata)) / 2
    lacking = np.maximum(wanted - np.bincount(strata.of(rows), minlength=len(strata)), 0.0)
    return Allocation(strata, tuple(lacking / lacking.sum())) if lacking.any() else None


def placed_at(statistic: Statistic, rows: Rows) -> Statistic:
    values = rows.columns[statistic.output]
    if statistic.kind != "quantile" or np.isnan(values).all():
        return statistic
    return replace(statistic, threshold=float(np.nanquantile(values, statistic.level)))


def draw_scale(tape: Draws) -> float:
    """1 where the law changes from draw to draw, and so has no one deviation."""
    centred: Floats = tape.centred
    spread = float(np.ptp(centred)) if len(centred) else 0.0
    scale = float(np.ptp(tape.values)) / spread if spread else 0.0
    return scale if scale > 0 and np.ptp(tape.values - scale * centred) < 1e-6 * scale else 1.0
