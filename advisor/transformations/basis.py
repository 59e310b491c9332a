"""Controls that every model has: sums of w·(φ(X) − E φ(X)) over an input's draws.

The weight w is known before X is drawn, so each sum is a martingale and has mean exactly zero, even when the
number of draws is random. That holds for any weights fixed in advance, however they were learned.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Draws
from advisor.transformations.basis_factors import running_sums
from advisor.transformations.basis_terms import Block, Column, is_drawn_blind, partners_of, propose_block

__all__ = ["Basis", "Column", "learn_basis"]

_MAX_COLUMNS = 320
_MIN_COLUMNS = 32
_COLUMNS_PER_RUN = 1.0
_CHUNK = 16_384  # draws handled at once, so that the factors stay in the processor's cache


@dataclass(frozen=True)
class Basis:
    """A fixed set of controls, input by input."""

    blocks: tuple[Block, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(term.column for block in self.blocks for term in block.terms)

    @property
    def detail(self) -> Detail:
        return Detail.STATE if any(block.reads_state for block in self.blocks) else Detail.DRAWS

    def evaluate(self, draws: Mapping[str, Draws], count: int) -> Floats:
        """The controls of `count` replications, a row each. A row depends on its own replication alone."""
        table = np.zeros((sum(len(block.terms) for block in self.blocks), count))
        running = {
            key: running_sums(draws[key]) if key in draws else np.zeros((count, 1))
            for key in set().union(*(block.partners for block in self.blocks))
        }
        top = 0
        for block in self.blocks:
            rows = table[top : top + len(block.terms)]
            top += len(block.terms)
            if block.input in draws:
                for runs, part in _chunks(draws[block.input]):
                    rows[:, runs] = block.sums(part, {key: sums[runs] for key, sums in running.items()})
        return table.T


def learn_basis(space: SampleSpace, draws: Mapping[str, Draws], horizon: int) -> Basis:
    """As many controls as `horizon` runs can support, scaled to the draws of a few early runs."""
    budget = int(min(_MAX_COLUMNS, max(_MIN_COLUMNS, _COLUMNS_PER_RUN * horizon, len(space.inputs))))
    ranked = sorted(space.inputs, key=lambda item: (-(item.importance or 0.0), -item.draws))[:budget]
    # A vectorised model is too quick for products of draws to repay their time.
    blind = [] if space.vectorized else [item for item in ranked if is_drawn_blind(item, draws.get(item.key))]
    blocks = {item.key: propose_block(item, draws.get(item.key), partners_of(item, blind)) for item in ranked}
    # Within a tier the inputs take turns, so that none is crowded out.
    offers = sorted(
        (term.column.tier, turn, rank, key, term.column.name)
        for rank, (key, block) in enumerate(blocks.items())
        for turn, term in block.turns()
    )
    kept = {(key, name) for *_, key, name in offers[:budget]}
    return Basis(tuple(blocks[item.key].keeping(kept) for item in space.inputs if item.key in blocks))


def _chunks(draws: Draws) -> Iterator[tuple[Ints | slice, Draws]]:
    """Groups of whole replications that made at least one draw, and their row numbers."""
    active = np.flatnonzero(draws.counts)
    ends = np.cumsum(draws.counts[active])
    first = 0
    while first < len(active):
        start = ends[first] - draws.counts[active[first]]
        last = max(first + 1, int(np.searchsorted(ends, start + _CHUNK, side="right")))
        runs, span = active[first:last], slice(start, ends[last - 1])
        part = Draws(
            draws.counts[runs],
            draws.uniforms[span],
            draws.values[span],
            draws.centred[span],
            draws.state[span],
        )
        yield (slice(first, last) if len(active) == len(draws.counts) else runs), part
        first = last
