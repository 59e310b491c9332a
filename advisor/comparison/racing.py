"""Step 5 of a comparison: to a fixed number of runs, or until the best is known well enough."""

import math
from collections.abc import Sequence
from dataclasses import replace

from advisor.comparison.inference import decision_of, estimates_of
from advisor.comparison.lineup import Lineup
from advisor.comparison.observations import Observations
from advisor.comparison.scoresheet import Scoresheet
from advisor.comparison.selection import FIRST_STAGE, Selection
from advisor.comparison.terms import Terms
from advisor.comparison.verdict import Decision
from advisor.errors import AdvisorError
from advisor.procedure.result import Estimate
from advisor.transformations.plan import Plan

_MOST_VALUES = 2**24  # runs × scenarios
_PATIENCE = 1_000  # runs, for a scenario that seldom has a value
_STEP_CELLS = 2**23  # runs × controls × scenarios in one step


def run_out(lineup: Lineup, plans: Sequence[Plan], sheet: Scoresheet, n: int | None) -> Observations:
    """Until each scenario has had `n` runs, or the time is up."""
    limit = run_limit(n, len(plans))
    while lineup.position < limit and _advance(lineup, plans, sheet, lineup.step_towards(limit)):
        pass
    return _observed(lineup, sheet, thoroughly=True)


def select(
    lineup: Lineup, plans: Sequence[Plan], sheet: Scoresheet, n: int | None, terms: Terms, confidence: float
) -> tuple[Decision, Observations]:
    """Drops losers as they show, and returns the decision with the runs of the last to be compared."""
    assert terms.indifference is not None
    names = [item.scenario.name for item in lineup.entrants]
    selection = Selection.start(
        len(names), terms.indifference, minimize=terms.minimize, confidence=confidence
    )
    estimates: dict[int, Estimate] = {}
    runs: dict[int, int] = {}
    step = max(FIRST_STAGE - sheet.fewest_values, 2)
    while True:
        limit = run_limit(n, len(sheet.running))
        went_on = lineup.position < limit and _advance(
            lineup, plans, sheet, min(step, limit - lineup.position)
        )
        if not went_on and runs:
            break
        if went_on and sheet.fewest_values < FIRST_STAGE and lineup.position < _PATIENCE:
            continue  # some scenario has mostly had no value so far
        seen = _observed(lineup, sheet, thoroughly=False)
        selection = selection.after(seen)
        estimates |= dict(zip(sheet.running, estimates_of(seen, confidence), strict=True))
        runs |= dict(zip(sheet.running, seen.counts, strict=True))
        if selection.done or len(selection.survivors) == 1:
            break
        sheet.keep_only(selection.survivors)
        step = selection.next_block
    decision = decision_of(names, selection.contest, list(estimates.values()), list(runs.values()))
    return replace(decision, further_runs=0 if selection.done else decision.further_runs), seen


def run_limit(n: int | None, scenarios: int) -> int:
    """Runs of each scenario. Every result is kept, so even an open-ended comparison has a limit."""
    most = _MOST_VALUES // scenarios
    if n is not None and n > most:
        raise AdvisorError(
            f"n={n:,} for each of {scenarios} scenarios is more than can be held. Give at most {most:,}, or "
            "use indifference, which drops the losers early."
        )
    return n or most


def _advance(lineup: Lineup, plans: Sequence[Plan], sheet: Scoresheet, step: int) -> bool:
    """Makes up to `step` runs of the scenarios still running. False if the time ran out."""
    plans = plans if sheet.wants_controls else [Plan()] * len(plans)
    width = sum(plans[i].control_count for i in sheet.running)
    step = min(step, math.ceil(_STEP_CELLS / max(width, 1)))
    rows = lineup.rows("main run", plans, step, among=sheet.running)
    if rows:
        sheet.add(lineup.responses(rows, sheet.running), [own.controls for own in rows])
    return bool(rows)


def _observed(lineup: Lineup, sheet: Scoresheet, thoroughly: bool) -> Observations:
    if lineup.budget.cut_short and sheet.fewest_values < 2:
        raise AdvisorError("The run was stopped before every scenario had two results. Allow more time.")
    return sheet.observations(thoroughly)
