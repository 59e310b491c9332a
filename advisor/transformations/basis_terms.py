"""The controls that one input offers, from the plainest to the most detailed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from advisor.space.arrays import Floats
from advisor.space.sample_space import Input
from advisor.space.source import Draws
from advisor.transformations.basis_factors import INDEX, Shape, Weight, hats, positions

_MAX_SINGLES = 32
_MAX_CUTS = 12


@dataclass(frozen=True)
class Column:
    """What a control is, for the fit and for the report."""

    name: str
    input: str  # its key
    states: tuple[str, ...]  # that weight it
    tier: int  # 0 is the textbook control; higher tiers are finer and less likely to matter
    separable: bool  # a plain sum of functions of single draws, with no model state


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
        return any(weight.source >= 0 for term in self.terms for weight in term.weights)

    def turns(self) -> Iterator[tuple[int, Term]]:
        """Each term, and how many of its tier come before it."""
        before: Counter[int] = Counter()
        for term in self.terms:
            yield before[term.column.tier], term
            before[term.column.tier] += 1

    def keeping(self, kept: set[tuple[str, str]]) -> "Block":
        return replace(self, terms=tuple(t for t in self.terms if (self.input, t.column.name) in kept))

    def sums(self, draws: Draws) -> Floats:
        """Terms × replications, for replications that each made a draw."""
        starts = np.cumsum(draws.counts) - draws.counts
        shapes = {shape: shape.at(draws) for shape in {term.shape for term in self.terms}}
        used = {weight for term in self.terms for weight in term.weights}
        sources = {source: _source(draws, source) for source in {weight.source for weight in used}}
        weights = {weight: weight.at(sources[weight.source]) for weight in used}
        table = np.empty((len(self.terms), len(starts)))
        for row, term in zip(table, self.terms, strict=True):
            values = shapes[term.shape]
            for weight in term.weights:
                values = values * weights[weight]
            if term.position is not None:
                picked = values.take(starts + term.position, mode="clip")
                row[:] = np.where(term.position < draws.counts, picked, 0.0)
            else:
                row[:] = values if len(values) == len(starts) else np.add.reduceat(values, starts)
        return table


def _source(draws: Draws, source: int) -> Floats:
    return positions(draws.counts) if source == INDEX else np.ascontiguousarray(draws.state[:, source])


def propose_block(item: Input, draws: Draws | None) -> Block:
    """Every control worth trying for an input. A product's tier is the sum of its factors' tiers."""
    shapes = _shapes(item)
    weightings = [(0, ())] if draws is None or not len(draws.uniforms) else _weightings(item, draws)
    terms = [
        _term(item, shape, weights, shape_tier + weight_tier + (shape_tier > 0 and weight_tier > 0))
        for shape_tier, shape in shapes
        for weight_tier, weights in weightings
    ]
    if 1 < item.coordinates <= _MAX_SINGLES:
        terms += [
            Term(
                Column(f"{shape.describe(item)}, draw {k + 1}", item.key, (), 2 * tier + 1, True),
                shape,
                (),
                k,
            )
            for tier, shape in shapes
            for k in range(item.coordinates)
        ]
    return Block(item.key, tuple(sorted(terms, key=lambda term: term.column.tier)))


def _shapes(item: Input) -> list[tuple[int, Shape]]:
    picks = np.unique(np.linspace(0, len(item.cuts) - 1, min(len(item.cuts), _MAX_CUTS)).round().astype(int))
    cuts = [Shape("below", item.cuts[pick]) for pick in picks]
    if item.discrete and len(cuts) == 1:
        return [(0, Shape("centred"))]
    steps = [(1 if len(cuts) <= 3 else 2, shape) for shape in cuts]
    smooth = [(2 + len(cuts[:1]), Shape("polynomial", 1)), (3 + len(cuts[:1]), Shape("polynomial", 2))]
    return [(0, Shape("centred")), *steps, *smooth]


def _weightings(item: Input, draws: Draws) -> list[tuple[int, tuple[Weight, ...]]]:
    names = item.states[: draws.state.shape[1]]
    # A run that always makes the same number of draws ends by count, not by the clock.
    by_clock = item.clock is not None and names and np.ptp(draws.counts) > 0
    axis = item.clock if by_clock and item.clock is not None else INDEX
    times = hats(axis, names[axis] if by_clock else "draw number", _source(draws, axis), depth=4)
    states = [hats(i, name, draws.state[:, i], depth=3) for i, name in enumerate(names) if i != item.clock]
    found: list[tuple[int, tuple[Weight, ...]]] = [(0, ())]
    if by_clock or not 1 < item.coordinates <= _MAX_SINGLES:
        found += [(1 + level, (weight,)) for level, weight in times]
    for rank, state in enumerate(states):
        late = rank // 3
        found += [(1 + late + level, (weight,)) for level, weight in state]
        found += [(2 + late + a + b, (weight, time)) for a, weight in state for b, time in times if a + b < 4]
    linear = [state[0][1] for state in states if state]
    return found + [(4, pair) for pair in combinations(linear, 2)]


def _term(item: Input, shape: Shape, weights: tuple[Weight, ...], tier: int) -> Term:
    name = " × ".join([shape.describe(item), *(weight.name for weight in weights)])
    states = tuple(item.states[weight.source] for weight in weights if weight.source >= 0)
    return Term(Column(name, item.key, states, tier, not states), shape, weights)
