"""One plan's estimates, kept up to date as a run goes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.estimation.adjustment import (
    TRAINS_ONLY,
    Coefficients,
    Training,
    control_matrix,
    fit_coefficients,
    fold_count,
    fold_of,
)
from advisor.estimation.reducer import Reducer, Summary, add_summaries, provisional_centres
from advisor.estimation.standing import Standing
from advisor.space.statistic import Statistic
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows
from advisor.transformations.strata import Strata, design_weights, stratum_numbers

MOST_FITTED = 4_096  # beyond this many rows, better coefficients are not worth their time and memory


@dataclass(frozen=True)
class EarlierRuns:
    """Independent replications made before the plan was chosen."""

    survey: Rows  # outputs only
    early: Rows  # those that shaped the controls, which therefore may not adjust them
    pilot: Rows
    strata: Strata | None = None  # those that the pilot's rows sampled on purpose


def counts_earlier_runs(plan: Plan) -> bool:
    """Whether pilot runs are observations of the plan's own estimator, and so are not lost."""
    fitted_on_pilot = plan.corrects and plan.estimator.fitting != "cross"
    return plan.dependence.is_independent and plan.marginals is None and not fitted_on_pilot


class Tally:
    """While coefficients are being learned it keeps rows, and refits on all of them at every look.

    After `freeze` the coefficients stay as they are, rows are reduced at once, and memory is flat.
    """

    def __init__(
        self, plan: Plan, statistics: Sequence[Statistic], earlier: EarlierRuns, pooled: bool
    ) -> None:
        """`pooled` counts the earlier runs in the estimate, where the plan allows. They always train."""
        self.plan, self._earlier = plan, earlier
        self._pooled = pooled and counts_earlier_runs(plan)
        seen = earlier.pilot if len(earlier.pilot) else earlier.survey
        self._unfitted = Reducer(plan, tuple(statistics), provisional_centres(plan, statistics, seen))
        self._kept: list[Rows] = []
        self._frozen: Reducer | None = None
        self._main: list[Summary] | None = None

    @property
    def room(self) -> int:
        """How many more rows it would learn from."""
        if self._frozen or not self.plan.control_count or self.plan.estimator.fitting != "cross":
            return 0
        return max(0, MOST_FITTED - len(self._earlier.pilot) - sum(map(len, self._kept)))

    @property
    def earlier_count(self) -> int:
        return sum(len(rows) for rows, _ in self._counted_earlier())

    def keep(self, rows: Rows) -> None:
        self._kept.append(rows.without_uniforms())

    def freeze(self) -> Reducer:
        if self._frozen is None:
            self._frozen = self._fitted()
            for rows in self._kept:
                self.add(self._frozen(rows))
            self._kept = []
        return self._frozen

    def add(self, summaries: list[Summary]) -> None:
        self._main = summaries if self._main is None else add_summaries(self._main, summaries)

    def standing(self) -> Standing:
        reducer, main, allocation = self._frozen or self._fitted(), self._main, self.plan.allocation
        for rows in self._kept:
            main = reducer(rows) if main is None else add_summaries(main, reducer(rows))
        phases: dict[tuple[Strata | None, bool], list[Summary]] = {}
        for rows, strata in self._counted_earlier():
            summaries = reducer.summaries(rows, stratum_numbers(strata, rows))
            key = strata, False
            phases[key] = add_summaries(phases[key], summaries) if key in phases else summaries
        if main is not None:
            # An allocation learned from the pilot's runs must not set their weight, so the two stay apart.
            key = self.plan.auxiliary.strata, allocation is not None and allocation.learned
            phases[key] = add_summaries(phases[key], main) if key in phases else main
        return Standing(reducer, tuple((strata, summaries) for (strata, _), summaries in phases.items()))

    def _counted_earlier(self) -> list[tuple[Rows, Strata | None]]:
        if not self._pooled:
            return []
        earlier, plan = self._earlier, self.plan
        counted = [(earlier.pilot, earlier.strata or plan.auxiliary.strata)]
        if not (plan.corrects or plan.auxiliary.strata):
            counted.append((earlier.early, None))
            if not plan.auxiliary.conditioning and all(
                item.output in earlier.survey.columns for item in self._unfitted.statistics
            ):
                counted.append((earlier.survey, None))
        return [(rows, strata) for rows, strata in counted if len(rows)]

    def _fitted(self) -> Reducer:
        if not self.plan.control_count or self._unfitted.fits_on_own_rows:
            return self._unfitted
        return replace(self._unfitted, coefficients=self._coefficients())

    def _coefficients(self) -> Coefficients:
        earlier, auxiliary, allocation = self._earlier, self.plan.auxiliary, self.plan.allocation
        sets = [(earlier.early, None, False), (earlier.pilot, earlier.strata, self._pooled)]
        sets += [(rows, allocation.strata if allocation else None, True) for rows in self._kept]
        sets = [(rows, strata, counted) for rows, strata, counted in sets if len(rows)]
        total = sum(len(rows) for rows, _, _ in sets)
        folds = fold_count(total) if any(counted for _, _, counted in sets) else 1
        # Within the strata that were sampled on purpose, every run is as good as any other.
        alike = (
            auxiliary.strata is not None
            and auxiliary.strata.natural
            and auxiliary.strata.coordinate is not None
        )
        parts = [
            (
                control_matrix(auxiliary, rows),
                self._unfitted.responses(rows),
                stratum_numbers(auxiliary.strata, rows),
                fold_of(rows.units, folds) if counted else np.full(len(rows), TRAINS_ONLY),
                design_weights(None if alike else strata, rows),
            )
            for rows, strata, counted in sets
        ]
        data = Training(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        return fit_coefficients(auxiliary, data, folds)
