"""The one runner: turns a plan into blocks, and reduces them in order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from advisor.runner.budget import Budget
from advisor.runner.memory import Memory, SavedMemory
from advisor.runner.replay import Found, Rerun, sought
from advisor.runner.supply import Supply
from advisor.runner.work import Part, Phase, Work
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Source
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join

__all__ = ["Phase", "Runner"]

Reduced = TypeVar("Reduced")

_SCALAR_BLOCK = 512
_CACHED_NUMBERS = 2**16  # a vectorised block's draws fit in the processor's cache
_VECTOR_BLOCKS = (128, 16_384)


class Runner:
    """Runs one model from one seed. Replications are numbered in the order they are asked for."""

    def __init__(self, source: Source, space: SampleSpace, seed: int, budget: Budget, first: int = 0) -> None:
        self.source, self.space, self.seed, self.budget = source, space, seed, budget
        self.next_replication = first
        self.timing = 0.0, 0  # seconds spent on the latest phase's replications, and their number
        self._draws = max(1.0, sum(item.draws for item in space.inputs))
        self._model = budget.enrol(source).name
        self._supply = Supply(source, budget, self._draws)

    def begin(self, name: str, plan: Plan, taped: bool = False, last: bool = False) -> Phase:
        """Workers may run ahead in the `last` phase, since whatever comes next is under the same plan."""
        self.timing = 0.0, 0
        return Phase(name, plan, self.next_replication, taped, last)

    def rows(self, name: str, plan: Plan, count: int, taped: bool = False) -> list[Rows]:
        """A whole short phase, in parts. There are fewer rows than `count` only if time ran out."""
        return list(self.extend(self.begin(name, plan, taped), count, _unreduced))

    def extend(self, phase: Phase, count: int, reduce: Callable[[Rows], Reduced]) -> Iterator[Reduced]:
        """Continues the latest phase by whole units, and reduces each block.

        `reduce` may run in another process, or not at all if a checkpoint has its value. So it must have no
        other effect, and return what the codec can save.
        """
        if count <= 0:
            return
        budget, start, unit = self.budget, self.next_replication, phase.plan.dependence.unit_size
        size = max(1, self._block_size() // unit) * unit
        work, end = Work(self.space, self.seed, phase, size, reduce, budget.timeout), start + count
        self._stop_if_sought(work, start, end)
        memory = SavedMemory(budget.checkpoint, self._model, work) if budget.checkpoint else Memory()
        expected, begun = budget.used + count, list[Part]()
        for part in self._supply.parts(work, memory, start, end):
            self.timing = self.timing[0] + part.seconds, self.timing[1] + part.count
            self.next_replication = part.end
            budget.spend(part.count, phase.name, expected)
            begun += [] if part.reduced else [part]
            if begun and (part.reduced or part.end == work.block_end(part.first, end)):
                yield _condensed(begun, work, memory)
                begun = []
            if part.reduced:
                yield part.value
        if whole := sum(part.count for part in begun) // unit * unit:
            rows = join([part.value for part in begun])
            yield reduce(rows if whole == len(rows) else rows.take(slice(whole)))

    def _block_size(self) -> int:
        if not self.space.vectorized:
            return _SCALAR_BLOCK
        fitting = 1 << max(0, int(_CACHED_NUMBERS / self._draws).bit_length() - 1)
        return min(max(fitting, _VECTOR_BLOCKS[0]), _VECTOR_BLOCKS[1])

    def _stop_if_sought(self, work: Work, start: int, end: int) -> None:
        """A replay needs only the plan, not the replications that came before under it."""
        number, whole = sought.get(), self.space.vectorized
        if number is None or number >= (start + self.budget.left if work.phase.last and not whole else end):
            return
        first = number - (number - start) % work.block_size if whole else number
        span = range(first, work.block_end(first, end) if whole else first + 1)
        raise Found(Rerun.of(self.source, work, span))


def _unreduced(rows: Rows) -> Rows:
    return rows


def _condensed(parts: Sequence[Part], work: Work, memory: Memory) -> Any:
    rows = join([part.value for part in parts])
    block = Part(parts[0].first, len(rows), work.reduce(rows), True, sum(part.seconds for part in parts))
    memory.condense(block)
    return block.value
