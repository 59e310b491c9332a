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
_ROUNDING = 1e-9


class Pair:
    """The controls of two scenarios together. One that both have enters as its gap and its sum."""

    def __init__(self, own: Sequence[Column], other: Sequence[Column]) -> None:
        theirs = {column.name: index for index, column in enumerate(other)}
        both = {i: theirs.pop(column.name) for i, column in enumerate(own) if column.name in theirs}
        self._mine, self._theirs = list(both), list(both.values())
        self._only_mine = [i for i in range(len(own)) if i not in both]
        self._only_theirs = sorted(set(range(len(other))) - set(self._theirs))
        self.layout = ridge.layout_of(
            [replace(own[i], input=f"gap in {own[i].input}") for i in self._mine]
            + [own[i] for i in (*self._mine, *self._only_mine)]
            + [other[i] for i in self._only_theirs]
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

    pairs = {i: Pair(columns[i], columns[leader]) for i in controls if i != leader}
    coefficients = {leader: fit(controls[leader], responses[leader], ridge.layout_of(columns[leader]))}
    for i, pair in pairs.items():
        table = pair.controls(controls[i], controls[leader])
        coefficients[i] = fit(table, responses[i] - responses[leader], pair.layout)
    return _Star(leader, led, pairs, coefficients)
