"""Controls for differences, with coefficients that never saw the run they correct.

The best coefficients for two means are not the best for their difference. So one scenario, the leader on the
other folds, is corrected for its own mean. Every other takes that correction too, and one for its difference
from the leader, fitted on the controls of both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.comparison.observations import without_gaps
from advisor.estimation import ridge
from advisor.estimation.adjustment import fold_count, fold_of
from advisor.space.arrays import Floats, Ints
from advisor.transformations.basis import Column

_MANY_SCENARIOS = 8
_FEWEST_FOLDS = 5
_CLOSE = 0.025  # variance of the gap over that of the sum: a correlation of 0.95
_ROUNDING = 1e-9


class Pair:
    """The controls of two scenarios together.

    One that is nearly the same in both enters as its gap and its sum. That spans the same corrections, but
    lets the shrinkage find the small gap that explains the difference of two close scenarios.
    """

    def __init__(self, own: Sequence[Column], other: Sequence[Column], tables: tuple[Floats, Floats]) -> None:
        theirs = {column.name: index for index, column in enumerate(other)}
        both = {i: theirs.pop(column.name) for i, column in enumerate(own) if column.name in theirs}
        one, two = tables[0][:, list(both)], tables[1][:, list(both.values())]
        close = ((one - two) ** 2).sum(axis=0) <= _CLOSE * ((one + two) ** 2).sum(axis=0)
        self._mine = [i for i, is_close in zip(both, close, strict=True) if is_close]
        self._theirs = [both[i] for i in self._mine]
        self._only_mine = sorted(set(range(len(own))) - set(self._mine))
        self._only_theirs = sorted(set(range(len(other))) - set(self._theirs))
        kinds = [("gap", own, self._mine), ("sum", own, self._mine)]
        kinds += [("own", own, self._only_mine), ("other", other, self._only_theirs)]
        self.layout = ridge.layout_of(
            [
                replace(columns[i], input=f"{kind} {columns[i].input}")
                for kind, columns, some in kinds
                for i in some
            ]
        )

    def controls(self, own: Floats, other: Floats) -> Floats:
        mine, theirs = own[:, self._mine], other[:, self._theirs]
        gaps = np.where(np.abs(mine - theirs) > _ROUNDING * (1 + np.abs(mine)), mine - theirs, 0.0)
        return np.hstack([gaps, mine + theirs, own[:, self._only_mine], other[:, self._only_theirs]])


@dataclass(frozen=True)
class _Star:
    """Coefficients by fold: the leader's for its own controls, and each other's for those of its pair."""

    leader: int
    folds: Ints  # those that it corrects
    pairs: dict[int, Pair]
    coefficients: dict[int, Floats]

    def corrections(self, controls: dict[int, Floats], folds: Ints) -> Floats:
        def fitted(scenario: int, table: Floats) -> Floats:
            return np.take_along_axis(table @ self.coefficients[scenario].T, folds[:, None], axis=1)[:, 0]

        leading = controls[self.leader]
        level = fitted(self.leader, leading)
        return np.column_stack(
            [
                level if i == self.leader else level + fitted(i, self.pairs[i].controls(own, leading))
                for i, own in controls.items()
            ]
        )


@dataclass(frozen=True)
class Corrector:
    """Controls are given by scenario number, in the order of the values' columns."""

    stars: tuple[_Star, ...]
    fold_count: int

    @classmethod
    def fit(
        cls, values: Floats, controls: dict[int, Floats], columns: Sequence[Sequence[Column]], minimize: bool
    ) -> "Corrector":
        count = _FEWEST_FOLDS if len(controls) > _MANY_SCENARIOS else fold_count(len(values))
        folds = fold_of(np.arange(len(values)), count)
        responses = dict(zip(controls, without_gaps(values).T, strict=True))
        sign = 1 if minimize else -1
        leaders = np.array(
            [min(responses, key=lambda i: sign * responses[i][folds != fold].sum()) for fold in range(count)]
        )
        stars = []
        for leader in np.unique(leaders).tolist():
            led = np.flatnonzero(leaders == leader)
            stars.append(_fit_star(leader, led, responses, controls, columns, folds))
        return cls(tuple(stars), count)

    @property
    def leaders(self) -> set[int]:
        return {star.leader for star in self.stars}

    @property
    def is_idle(self) -> bool:
        return not any(values.any() for star in self.stars for values in star.coefficients.values())

    def corrections(self, controls: dict[int, Floats], first: int) -> Floats:
        """For the runs numbered from `first`: runs × scenarios."""
        runs = len(next(iter(controls.values())))
        folds = fold_of(np.arange(first, first + runs), self.fold_count)
        amounts = np.zeros((runs, len(controls)))
        for star in self.stars:
            own = np.isin(folds, star.folds)
            tables = {scenario: table[own] for scenario, table in controls.items()}
            amounts[own] = star.corrections(tables, np.searchsorted(star.folds, folds[own]))
        return amounts


def _fit_star(
    leader: int,
    led: Ints,
    responses: dict[int, Floats],
    controls: dict[int, Floats],
    columns: Sequence[Sequence[Column]],
    folds: Ints,
) -> _Star:
    # Folds that another leader corrects only train here.
    labels = np.where(np.isin(folds, led), np.searchsorted(led, folds), -1)

    def fit(table: Floats, response: Floats, layout: ridge.Layout) -> Floats:
        coefficients = np.zeros((len(led), table.shape[1]))
        if table.shape[1]:
            by_fold = ridge.cross_fit(table, response[:, None], labels, layout).by_fold
            coefficients[: len(by_fold)] = by_fold[:, :, 0]
        return coefficients

    pairs = {
        i: Pair(columns[i], columns[leader], (controls[i], controls[leader])) for i in controls if i != leader
    }
    coefficients = {leader: fit(controls[leader], responses[leader], ridge.layout_of(columns[leader]))}
    for i, pair in pairs.items():
        table = pair.controls(controls[i], controls[leader])
        coefficients[i] = fit(table, responses[i] - responses[leader], pair.layout)
    return _Star(leader, led, pairs, coefficients)
