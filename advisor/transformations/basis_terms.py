"""The controls that one input offers, from the plainest to the most detailed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import Input
from advisor.space.source import Draws
from advisor.transformations.basis_factors import INDEX, Shape, Weight, hats, positions, recent_sums

_MAX_SINGLES = 32
_MAX_CUTS = 12
_MAX_PRODUCT_LEVEL = 3
_SPAN_TIERS = {2: 2, 8: 1, 32: 2, 128: 3}  # by how many earlier draws are summed
_MAX_PARTNERS = 4
_STATE_KNOTS = np.linspace(0, 1, 5)  # as quantiles
# Closer together towards the end of a run, where a draw has ever less time to matter.
_TIME_KNOTS = 1 - np.linspace(1, 0, 17) ** 1.8


@dataclass(frozen=True)
class Column:
    """What a control is, for the fit and for the report."""

    name: str
    input: str  # its key
    states: tuple[str, ...]  # that weight it
    tier: int  # 0 is the textbook control; higher tiers are finer and less likely to matter
    separable: bool  # a plain sum of functions of single draws, with no model state
    shape: str = ""  # the function of the draw, unless that is the centred draw itself


@dataclass(frozen=True)
class Term:
    """One control: the sum over draws of a shape times some weights, or one draw's shape alone."""

    column: Column
    shape: Shape
    weights: tuple[Weight, ...] = ()
    position: int | None = None


@dataclass(frozen=True)
class Block:
    """One input's controls."""

    input: str
    terms: tuple[Term, ...]

    @property
    def reads_state(self) -> bool:
        return any(weight.source != INDEX for term in self.terms for weight in term.weights)

    @property
    def partners(self) -> set[str]:
        """The inputs whose earlier draws stand in for this one's state."""
        return {partner for term in self.terms if (partner := term.shape.partner)}

    def turns(self) -> Iterator[tuple[int, Term]]:
        """Each term, and how many of its tier come before it."""
        before: Counter[int] = Counter()
        for term in self.terms:
            yield before[term.column.tier], term
            before[term.column.tier] += 1

    def keeping(self, kept: set[tuple[str, str]]) -> "Block":
        return replace(self, terms=tuple(t for t in self.terms if (self.input, t.column.name) in kept))

    def sums(self, draws: Draws, running: Mapping[str, Floats]) -> Floats:
        """Terms × replications, for replications that each made a draw. `running` has the partners' sums."""
        starts = np.cumsum(draws.counts) - draws.counts
        factors = _Factors(draws, running)
        table = np.empty((len(self.terms), len(starts)))
        for row, term in zip(table, self.terms, strict=True):
            values = factors.product(term.shape, term.weights)
            if term.position is not None:
                picked = values.take(starts + term.position, mode="clip")
                row[:] = np.where(term.position < draws.counts, picked, 0.0)
            elif len(values) == len(starts):
                row[:] = values
            else:
                np.add.reduceat(values, starts, out=row)
        return table


class _Factors:
    """The factors of an input's terms at some draws. What several terms share is computed once."""

    def __init__(self, draws: Draws, running: Mapping[str, Floats]) -> None:
        self._draws, self._running = draws, running
        self._sources: dict[int, Floats] = {}
        self._weights: dict[tuple[Any, ...], Floats] = {}
        self._shapes: dict[tuple[str, float], Floats] = {}
        self._scratch = np.empty(len(draws.uniforms))

    def product(self, shape: Shape, weights: tuple[Weight, ...]) -> Floats:
        """It holds only until the next call."""
        values = self._shapes.get((shape.kind, shape.parameter))
        if values is None:
            values = self._shapes[shape.kind, shape.parameter] = self._shape(shape)
        for weight in weights:
            values = np.multiply(values, self._weight(weight), out=self._scratch)
        return values

    def _shape(self, shape: Shape) -> Floats:
        values, partner = shape.at(self._draws), shape.partner
        if partner is None:
            return values
        return values * recent_sums(self._running[partner], self._draws.counts, int(shape.parameter))

    def _weight(self, weight: Weight) -> Floats:
        key = weight.source, weight.knots, weight.heights  # far quicker to hash than the weight
        if key not in self._weights:
            self._weights[key] = weight.at(self._source(weight.source))
        return self._weights[key]

    def _source(self, source: int) -> Floats:
        if source not in self._sources:
            draws = self._draws
            self._sources[source] = (
                positions(draws.counts) if source == INDEX else np.ascontiguousarray(draws.state[:, source])
            )
        return self._sources[source]


def is_drawn_blind(item: Input, draws: Draws | None) -> bool:
    """Whether it is a long series of fixed length, with no state before its draws but their number.

    A model that draws its inputs in advance has such series. The draws just before stand in for the state: a
    long service matters more after other long ones, and after short gaps.
    """
    if draws is None or item.coordinates <= _MAX_SINGLES or len(set(draws.counts.tolist())) != 1:
        return False
    by_run = draws.state.reshape(len(draws.counts), draws.state.size // len(draws.counts))
    return bool((by_run == by_run[0]).all())


def partners_of(item: Input, blind: Sequence[Input]) -> list[Input]:
    """Those of the `blind` series that keep step with this one, itself first."""
    alike = [other for other in blind if abs(other.draws - item.draws) <= 1]
    return sorted(alike, key=lambda other: other is not item)[:_MAX_PARTNERS] if item in blind else []


def propose_block(item: Input, draws: Draws | None, partners: Sequence[Input] = ()) -> Block:
    """Every control worth trying for an input. A product's tier is the sum of its factors' tiers."""
    shapes = _shapes(item)
    weightings = [(0, ())] if draws is None or not len(draws.uniforms) else _weightings(item, draws)
    terms = [
        _term(item, shape, weights, shape_tier + weight_tier)
        for shape_tier, shape in shapes
        for weight_tier, weights in weightings
    ]
    terms += [
        _term(item, Shape.after(partner.key, span), weights, span_tier + weight_tier)
        for partner in partners
        for span, span_tier in _SPAN_TIERS.items()
        for weight_tier, weights in weightings
        if 2 * span < item.draws and weight_tier <= 2
    ]
    if _has_few_draws(item):
        terms += [
            Term(
                Column(f"{shape.describe(item)}, draw {k + 1}", item.key, (), tier + 1, True, shape.label),
                shape,
                (),
                k,
            )
            for tier, shape in shapes
            for k in range(item.coordinates)
        ]
    return Block(item.key, tuple(sorted(terms, key=lambda term: term.column.tier)))


def _has_few_draws(item: Input) -> bool:
    return item.coordinates > 1 and max(item.coordinates, item.draws) <= _MAX_SINGLES


def _shapes(item: Input) -> list[tuple[int, Shape]]:
    picks = np.linspace(0, len(item.cuts) - 1, min(len(item.cuts), _MAX_CUTS)).round().astype(int)
    cuts = [Shape("below", item.cuts[pick]) for pick in picks]
    if item.discrete and len(cuts) == 1:  # the centred value is already the indicator
        return [(0, Shape("centred"))]
    steps = [(1 if len(cuts) <= 3 else 2, shape) for shape in cuts]
    smooth = [(degree + 2 * bool(cuts), Shape("polynomial", degree)) for degree in (1, 2)]
    return [(0, Shape("centred")), *steps, *smooth]


def _weightings(item: Input, draws: Draws) -> list[tuple[int, tuple[Weight, ...]]]:
    """No weight; time; each state, alone and changing with time; and pairs of states. Each has its tier."""
    names = item.states[: draws.state.shape[1]]
    # A run that always makes the same number of draws ends by count, not by the clock.
    clock = item.clock if names and np.ptp(draws.counts) > 0 else None
    if clock is None:
        times = hats(INDEX, "draw number", positions(draws.counts), _TIME_KNOTS)
    else:
        times = hats(clock, names[clock], draws.state[:, clock], _TIME_KNOTS)
    states = [
        hats(i, name, draws.state[:, i], _STATE_KNOTS) for i, name in enumerate(names) if i != item.clock
    ]
    found: list[tuple[int, tuple[Weight, ...]]] = [(0, ())]
    if clock is not None or not _has_few_draws(item):
        found += [(1 + level, (time,)) for level, time in times]
    for rank, state in enumerate(states):
        for level, weight in state:
            tier = 1 + level + rank // 3  # states come best first
            found.append((tier, (weight,)))
            found += [(tier + 1 + k, (weight, time)) for k, time in times if level + k <= _MAX_PRODUCT_LEVEL]
    ramps = [state[0][1] for state in states if state]
    return found + [(4, pair) for pair in combinations(ramps, 2)]


def _term(item: Input, shape: Shape, weights: tuple[Weight, ...], tier: int) -> Term:
    name = " × ".join([shape.describe(item), *(weight.name for weight in weights)])
    states = tuple(item.states[weight.source] for weight in weights if weight.source != INDEX)
    separable = not states and not shape.partner
    return Term(Column(name, item.key, states, tier, separable, shape.label), shape, weights)
