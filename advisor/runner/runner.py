"""The one runner: turns a plan into blocks, and runs them in order."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from advisor.runner.budget import Budget
from advisor.runner.jobs import Job
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Source
from advisor.transformations.dependence import Block
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

Reduced = TypeVar("Reduced")

_SCALAR_BLOCK = 512
_CACHED_NUMBERS = 2**16  # a vectorised block's draws fit in the processor's cache
_VECTOR_BLOCKS = (128, 16_384)
_TAPE = 200_000  # draws held at once
_PIECE_SECONDS = 0.1


@dataclass(frozen=True)
class Phase:
    """Replications that share a plan, numbered from `origin`."""

    name: str
    plan: Plan
    origin: int
    taped: bool = False


class Runner:
    """Runs one model from one seed. Replications are numbered in the order they are asked for."""

    def __init__(self, source: Source, space: SampleSpace, seed: int, budget: Budget, first: int = 0) -> None:
        self.source, self.space, self.seed, self.budget = source, space, seed, budget
        self.next_replication = first
        self._draws = max(1.0, sum(item.draws for item in space.inputs))
        self.timing = 0.0, 0  # seconds spent on the latest phase's replications, and their number
        self._piece = 1

    def begin(self, name: str, plan: Plan, taped: bool = False) -> Phase:
        self.timing = 0.0, 0
        return Phase(name, plan, self.next_replication, taped)

    def rows(self, name: str, plan: Plan, count: int, taped: bool = False) -> list[Rows]:
        """A whole short phase, in parts. There are fewer rows than `count` only if time ran out."""
        return list(self.extend(self.begin(name, plan, taped), count, lambda rows: rows))

    def extend(self, phase: Phase, count: int, reduce: Callable[[Rows], Reduced]) -> Iterator[Reduced]:
        """Continues the latest phase by whole units, and reduces each block."""
        unit = phase.plan.dependence.unit_size
        size = max(1, self._block_size() // unit) * unit
        position = self.next_replication - phase.origin
        end, expected = position + count, self.budget.used + count
        for first in range(position, end, size):
            block = Block(self.seed, phase.origin, first, min(size, end - first))
            pieces = list(self._pieces(phase, block, expected))
            whole = sum(map(len, pieces)) // unit * unit
            if whole:
                rows = join(pieces)
                yield reduce(rows if whole == len(rows) else rows.take(slice(whole)))
            if whole < block.count:
                return

    def _block_size(self) -> int:
        if not self.space.vectorized:
            return _SCALAR_BLOCK
        fitting = 1 << max(0, int(_CACHED_NUMBERS / self._draws).bit_length() - 1)
        return min(max(fitting, _VECTOR_BLOCKS[0]), _VECTOR_BLOCKS[1])

    def _pieces(self, phase: Phase, block: Block, expected: int) -> Iterator[Rows]:
        """A scalar model's block goes in pieces, short enough to heed a time limit and to bound the tapes."""
        job = Job(self.source, self.space, phase.plan, block, phase.taped)
        done = 0
        while done < block.count and not self.budget.is_out_of_time():
            count = block.count - done
            if not self.space.vectorized:
                count = int(min(count, self._piece, self.budget.before_stop))
            started = time.perf_counter()
            rows = job.rows(slice(done, done + count))
            taken = max(time.perf_counter() - started, 1e-9)
            self.timing = self.timing[0] + taken, self.timing[1] + count
            affordable = count * _PIECE_SECONDS / taken
            self._piece = max(1, int(min(affordable, _TAPE / self._draws)))
            done += count
            self.next_replication += count
            self.budget.spend(count, phase.name, expected)
            yield rows
