"""What a worker is asked to do, and what it gives back."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from advisor.errors import AdvisorError, ModelError
from advisor.runner.jobs import Job
from advisor.runner.time_limit import Overdue, TimeLimit, has_alarm
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Draws, Source
from advisor.transformations.dependence import Block
from advisor.transformations.plan import Plan
from advisor.transformations.rows import Rows, join


@dataclass(frozen=True)
class Phase:
    """Replications that share a plan, numbered from `origin`. No other phase follows the `last`."""

    name: str
    plan: Plan
    origin: int
    taped: bool = False
    last: bool = False


@dataclass(frozen=True)
class Part:
    """Finished replications: a whole block, reduced, or else the rows of some of a scalar model's block."""

    first: int
    count: int
    value: Any
    reduced: bool
    seconds: float

    @property
    def end(self) -> int:
        return self.first + self.count

    def within(self, first: int, end: int) -> "Part":
        """The rows that it has among those replications."""
        first, end = max(first, self.first), min(end, self.end)
        if end - first == self.count:
            return self
        rows = self.value.take(slice(first - self.first, end - self.first))
        return Part(first, end - first, rows, False, self.seconds * (end - first) / self.count)


@dataclass
class Work:
    """Some of a phase, to be made anywhere.

    A scalar model's blocks lie on a fixed grid, so a replication's row depends on nothing but its number.
    It can be made ahead of need, in any company, or alone. A vectorised block is made whole.
    """

    space: SampleSpace
    seed: int
    phase: Phase
    block_size: int
    reduce: Callable[[Rows], Any]
    timeout: float | None
    _job: Job | None = None  # the latest, which holds its block's uniforms

    def block_start(self, replication: int) -> int:
        """On the grid."""
        return replication - (replication - self.phase.origin) % self.block_size

    def block_end(self, first: int, end: int) -> int:
        """Of the block that goes on from `first`, in a step that stops at `end`."""
        return min((first if self.space.vectorized else self.block_start(first)) + self.block_size, end)

    def make(self, source: Source, spans: Sequence[range], reduced: bool) -> list[Part]:
        parts = []
        for span in spans:
            started = time.perf_counter()
            rows = self._rows_in_time(source, span)
            seconds = time.perf_counter() - started
            parts.append(
                Part(span.start, len(span), self.reduce(rows) if reduced else rows, reduced, seconds)
            )
        return parts

    def rows(self, source: Source, span: range) -> Rows:
        whole = self.space.vectorized
        start = span.start if whole else self.block_start(span.start)
        origin = self.phase.origin
        block = Block(self.seed, origin, start - origin, len(span) if whole else self.block_size)
        if self._job is None or self._job.block != block or self._job.source is not source:
            self._job = Job(source, self.space, self.phase.plan, block, self.phase.taped)
        return _laid_alike(self._job.rows(slice(span.start - start, span.stop - start)), whole)

    def _rows_in_time(self, source: Source, span: range) -> Rows:
        limit, is_one_call = TimeLimit(self.timeout), self.space.vectorized or len(span) == 1
        if is_one_call or self.timeout is None or has_alarm():
            try:
                return limit.run(lambda: self.rows(source, span))
            except (Overdue, AdvisorError) as error:
                if not limit.passed:
                    raise
                if is_one_call:
                    raise too_slow(name_of(span), span.start, self.timeout, error) from error
        # Whether any one of them takes too long can only be seen alone.
        return join([self._rows_in_time(source, range(one, one + 1)) for one in span])


def name_of(span: range) -> str:
    return f"replication {span.start}" if len(span) == 1 else f"replications {span.start} to {span[-1]}"


def too_slow(where: str, replication: int, timeout: float | None, cause: Exception) -> ModelError:
    return ModelError(
        f"The model passed the timeout of {timeout:g} s in {where}. Leaving slow runs out would bias the "
        "answer, so the run was stopped. Raise the timeout, or find why it does not end.",
        cause.trace if isinstance(cause, ModelError) else "",
        replication,
    )


def _laid_alike(rows: Rows, whole: bool) -> Rows:
    """Rounding depends on how arrays lie in memory, which joining, sending or saving them would change."""
    packed = np.ascontiguousarray
    return Rows(
        {name: packed(values) for name, values in rows.columns.items()},
        rows.controls if whole and rows.controls.flags.f_contiguous else packed(rows.controls),
        rows.uniforms if whole and rows.uniforms.flags.f_contiguous else packed(rows.uniforms),
        rows.units,
        {
            key: Draws(*(packed(getattr(tape, item.name)) for item in fields(Draws)))
            for key, tape in rows.draws.items()
        },
    )
