"""The controls of one long run.

If h solves Poisson's equation, a batch's total less its mean is a martingale plus h(first state) − h(last
state) (Henderson and Glynn 2002). Sums of draws weighted by the state stand in for the first part. Changes in
a few functions of the state stand in for the second, and have mean zero in steady state.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import Input, SampleSpace
from advisor.space.source import Draws
from advisor.transformations.basis import Basis, Column
from advisor.transformations.basis_factors import INDEX, Shape, Weight, hats
from advisor.transformations.basis_terms import Block, Term, propose_block

_MOST_TERMS = 160
_MOST_LEVELS = 6
_REACH = 100.0  # how many times its early range a straight weight goes on for
_HIGH_KNOTS = np.array([0.75, 0.88, 0.94, 0.98, 1.0])  # as quantiles
_AS_ONE = 0.95  # a correlation
_NEW = 0.01  # the least share of a level's variance that those before it must leave


@dataclass(frozen=True)
class Square(Shape):
    """The centred draw's square, less 1. A queue's h is quadratic, so long services matter more."""

    def at(self, draws: Draws) -> Floats:
        return draws.centred**2 - 1


@dataclass(frozen=True)
class Level:
    """A number that is known where a stretch ends: the latest output, or state before a draw."""

    source: str  # an output's name, or an input's key
    column: int | None  # of that input's states
    centre: float = 0.0

    def at_ends(self, outputs: Mapping[str, Floats], draws: Mapping[str, Draws], count: int) -> Floats:
        """NaN until it has had a value."""
        if self.column is None:
            values = outputs[self.source]
            ends = np.arange(1, count + 1) * (len(values) // count)
        else:
            values, ends = (
                draws[self.source].state[:, self.column],
                np.cumsum(draws[self.source].counts[:count]),
            )
        values = np.concatenate([[np.nan], values])
        latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
        return np.asarray(values[latest[ends]] - self.centre)


def change_names(levels: Sequence[Level]) -> list[str]:
    return [f"change in function {k + 1} of the state" for k in range(len(levels) * (len(levels) + 3) // 2)]


def changes(ends: Floats) -> Floats:
    """From the levels at successive ends (a row each), the changes in them, their squares and products."""
    pairs = combinations_with_replacement(range(ends.shape[1]), 2)
    return np.diff(np.column_stack([ends, *(ends[:, i] * ends[:, j] for i, j in pairs)]), axis=0)


def learn_levels(
    space: SampleSpace, outputs: Mapping[str, Floats], draws: Mapping[str, Draws], count: int
) -> tuple[Level, ...]:
    """Those that add something to the ones before, over the first `count` stretches.

    Clocks and running totals are left out, since their changes do not have mean zero.
    """
    offers = [Level(name, None) for name in outputs]
    offers[1:1] = [
        Level(item.key, column)
        for column in range(max((len(item.states) for item in space.inputs), default=0))
        for item in space.inputs
        if column < len(item.states)
    ]
    chosen: list[Level] = []
    known = np.ones((count, 1))
    totals = [np.nansum(values.reshape(count, -1), axis=1)[1:] for values in outputs.values()]
    for level in offers:
        values = np.nan_to_num(level.at_ends(outputs, draws, count))
        if not _is_steady(values) or any(_move_as_one(np.diff(values), total) for total in totals):
            continue
        left = values - known @ np.linalg.lstsq(known, values)[0]
        if len(chosen) < _MOST_LEVELS and left.var() > _NEW * values.var():
            chosen.append(replace(level, centre=float(values.mean())))
            known = np.column_stack([known, values - values.mean()])
    return tuple(chosen)


def learn_steady_basis(space: SampleSpace, draws: Mapping[str, Draws]) -> Basis:
    """The usual controls, without those weighted by time, which says nothing in steady state."""
    terms = {item.key: list(_terms(item, draws[item.key])) for item in space.inputs}
    offers = [(term.column.tier, turn, key) for key in terms for turn, term in enumerate(terms[key])]
    kept = {(key, turn) for _, turn, key in sorted(offers)[:_MOST_TERMS]}
    return Basis(
        tuple(
            Block(key, tuple(term for turn, term in enumerate(own) if (key, turn) in kept))
            for key, own in terms.items()
        )
    )


def _terms(item: Input, draws: Draws) -> Iterator[Term]:
    steady = {k for k in range(draws.state.shape[1]) if k != item.clock and _is_steady(draws.state[:, k])}
    for term in propose_block(item, draws).terms:
        if all(weight.source != INDEX and weight.source in steady for weight in term.weights):
            if len(term.weights) == 1 and len(term.weights[0].knots) == 2 and not term.column.shape:
                unbounded = replace(term.column, name=f"{term.column.name}, however large")
                yield Term(unbounded, term.shape, (_straight(term.weights[0]),))
                term = replace(term, column=replace(term.column, tier=term.column.tier + 1))
            yield term
    for k in sorted(steady):
        for level, weight in hats(k, f"high {item.states[k]}", draws.state[:, k], _HIGH_KNOTS):
            column = Column(f"{item.name} × {weight.name}", item.key, (item.states[k],), 2 + level, False)
            yield Term(column, Shape("centred"), (weight,))
    yield Term(Column(f"{item.name}, squared", item.key, (), 1, True, "square"), Square("square"))


def _straight(ramp: Weight) -> Weight:
    """Excursions beyond any seen so far carry much of the variance, so this weight follows them."""
    (low, high), (bottom, top) = ramp.knots, ramp.heights
    reach, rise = _REACH * (high - low), _REACH * (top - bottom)
    return replace(ramp, knots=(low - reach, high + reach), heights=(bottom - rise, top + rise))


def _is_steady(values: Floats) -> bool:
    return (
        len(values) > 2 and bool(np.ptp(values)) and not _move_as_one(values, np.arange(float(len(values))))
    )


def _move_as_one(first: Floats, second: Floats) -> bool:
    return bool(np.ptp(first) and np.ptp(second) and abs(np.corrcoef(first, second)[0, 1]) > _AS_ONE)
