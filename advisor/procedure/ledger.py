"""The main run's estimates, with the user's claims under test throughout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.estimation.intervals import Inference
from advisor.estimation.reducer import Reducer, Summary, add_summaries
from advisor.estimation.standing import Standing
from advisor.estimation.tally import EarlierRuns, Tally
from advisor.experiments.claims import Claim
from advisor.pilot.checks import (
    Check,
    Refutation,
    checks_for,
    doubts,
    refutations,
    strata_checks,
    with_checks,
)
from advisor.procedure.assumptions import assumptions_of
from advisor.procedure.knowledge import checked
from advisor.procedure.result import Assumption
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows

Entry = list[list[Summary]]  # one block, for each tally


@dataclass(frozen=True)
class Reduction:
    """Turns a block's rows into an entry. It holds no rows, so it is cheap to send to a worker."""

    checks: tuple[Check, ...]
    reducers: tuple[Reducer, ...]

    def __call__(self, rows: Rows) -> Entry:
        rows = with_checks(self.checks, rows)
        return [reducer(rows) for reducer in self.reducers]


def add_entries(first: Entry, second: Entry) -> Entry:
    return [add_summaries(one, other) for one, other in zip(first, second, strict=True)]


class Ledger:
    """Beside an estimator that rests on claims it keeps one that rests on none.

    That one tests the claims, and takes over if any falls. So a late refutation loses no runs.
    """

    def __init__(
        self,
        plan: Plan,
        statistics: Sequence[Statistic],
        claims: Sequence[Claim],
        earlier: EarlierRuns,
        pooled: bool,
    ) -> None:
        self._plan, self._statistics, self._earlier = plan, statistics, earlier
        self._checks = (
            *checks_for(claims, plan, earlier.pilot),
            *strata_checks(claims, plan.auxiliary.strata),
        )
        tested = [*statistics, *(check.statistic for check in self._checks)]
        earlier = checked(self._checks, earlier)
        own = replace(plan, estimator=replace(plan.estimator, fitting="cross")) if self._checks else plan
        self._tallies = [Tally(own.without_claims(), tested, earlier, pooled)]
        if plan.claims or own.estimator != plan.estimator:
            self._tallies.append(Tally(plan, statistics, earlier, pooled))
        self.refuted: list[Refutation] = []
        self.doubts: list[str] = []  # of claims that the estimates still rest on
        self._looks = 0
        self._errors = [0.0] * len(statistics)  # at the latest look

    @property
    def room(self) -> int:
        return max(tally.room for tally in self._tallies)

    @property
    def earlier_count(self) -> int:
        return min(tally.earlier_count for tally in self._tallies)

    def keep(self, rows: Rows) -> None:
        rows = with_checks(self._checks, rows)
        for tally in self._tallies:
            if tally.room:
                tally.keep(rows)
            else:
                tally.add(tally.freeze()(rows))

    def freeze(self) -> Reduction:
        return Reduction(self._checks, tuple(tally.freeze() for tally in self._tallies))

    def add(self, entry: Entry) -> None:
        for tally, summaries in zip(self._tallies, entry, strict=True):
            tally.add(summaries)

    def look(self, confidence: float) -> tuple[list[Inference], Standing]:
        standing = self._tallies[0].standing()
        self._looks += 1
        for found in refutations(self._checks, standing, len(self._statistics), self._looks):
            if all(found.claim != known.claim for known in self.refuted):
                self.refuted.append(found)
        relied = self._trusted.plan.claims
        self.doubts = [
            text for claim, text in doubts(self._checks, standing, len(self._statistics)) if claim in relied
        ]
        if self._trusted is not self._tallies[0]:
            standing = self._trusted.standing()
        inferences = [standing.infer(index, confidence) for index in range(len(self._statistics))]
        return self._steadied(inferences) if self._plan.dependence.open_units else inferences, standing

    def _steadied(self, inferences: list[Inference]) -> list[Inference]:
        """Doubling the points is believed to halve the error at most.

        A few randomisations give a noisy error, and a run would otherwise stop on its lucky lows.
        """
        before, self._errors = self._errors, [inference.std_error for inference in inferences]
        return [
            replace(inference, std_error=error / 2)
            if inference.std_error < error / 2 < math.inf and not inference.limits
            else inference
            for inference, error in zip(inferences, before, strict=True)
        ]

    def assumptions(self, standing: Standing) -> tuple[Assumption, ...]:
        fitted, plan = standing, standing.reducer.plan
        if plan.claims and standing.reducer.fits_on_own_rows:
            on_pilot = replace(plan, estimator=replace(plan.estimator, fitting="pilot"))
            fitted = Tally(on_pilot, self._statistics[:1], self._earlier, pooled=False).standing()
        return tuple(assumptions_of(standing, fitted))

    @property
    def _trusted(self) -> Tally:
        fallen = any(found.claim in self._plan.claims for found in self.refuted)
        return self._tallies[0 if fallen else -1]
