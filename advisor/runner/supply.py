"""Keeps the workers busy, and hands over what they make in the order of the replications.

Taking the first to finish would favour short runs. Here the clock and the number of workers decide how the
work is shared out, which changes no row.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from advisor.errors import ModelError
from advisor.runner.budget import Budget
from advisor.runner.crews import Lot
from advisor.runner.memory import Memory
from advisor.runner.replay import Rerun, replayable
from advisor.runner.work import Part, Phase, Work, name_of
from advisor.space.source import Source

_LOT_SECONDS = 0.2
_AHEAD = 4  # times as long are the lots that must last while this process fits
_TAPE = 200_000  # draws held at once
_BACKLOG = 16  # lots for each worker that may wait for an earlier one; this bounds the memory
_ATTEMPTS = 3  # at lost replications. From the third they go one at a time, to find which kills its worker.


@dataclass
class _Step:
    work: Work
    memory: Memory
    start: int
    end: int
    stop: float  # where `stop_after` falls
    horizon: float  # and where `n` does
    is_live: bool = False  # some of it had to be made, not recalled


class Supply:
    """One source's lots under way. Those made ahead of one step serve the next of the same phase."""

    def __init__(self, source: Source, budget: Budget, draws: float) -> None:
        self._source, self._budget, self._crew = source, budget, budget.crew
        self._most_rows = max(1, int(_TAPE / draws))
        self._model = budget.enrol(source)
        self._queue: deque[Lot] = deque()
        self._unsaved: list[Lot] = []
        self._ordered = 0  # the first replication that is in no lot yet
        self._paused: tuple[Phase, int] | None = None  # the phase and the place from which the queue goes on
        self._losses, self._lost_until = 0, 0

    def parts(self, work: Work, memory: Memory, start: int, end: int) -> Iterator[Part]:
        """They stop short of `end` only if time ran out, or at Ctrl-C."""
        budget, reached = self._budget, start
        step = _Step(work, memory, start, end, start + budget.before_stop, start + budget.left)
        if budget.cut_short:
            return
        if not (self._paused and self._paused[0] is work.phase and self._paused[1] == start):
            self._restart(start)
            self._crew.muster()
        self._paused = None
        while reached < end and (lot := self._next_lot(step)):
            for part in lot.parts:
                yield part.within(reached, end)
                reached = min(part.end, end)
            if lot.replications.stop <= end:
                self._queue.popleft()
            if reached >= self._lost_until:
                self._losses = 0
        if reached < end:
            budget.is_out_of_time()
        elif work.phase.last:
            self._paused = work.phase, end

    def _next_lot(self, step: _Step) -> Lot | None:
        try:
            while not self._budget.ctrl_c.pressed:
                self._fill(step)
                if not self._queue:
                    break
                if not self._queue[0].is_done:
                    with self._budget.ctrl_c.heeded():
                        self._crew.wait()
                self._note_finished(step.memory)
                if self._queue[0].parts:
                    return self._queue[0]
                if self._queue[0].error:
                    self._retry_or_raise(self._queue[0], step)
        except KeyboardInterrupt:
            self._budget.ctrl_c.pressed = True
        return None

    def _fill(self, step: _Step) -> None:
        while self._has_room() and (lot := self._order(step)):
            self._queue.append(lot)
            self._ordered = lot.replications.stop
            if not lot.is_done:
                step.is_live = True
                self._unsaved.append(lot)
                with self._budget.ctrl_c.heeded():
                    self._crew.give(lot, step.work, self._source, self._model.experiment)

    def _has_room(self) -> bool:
        crew, queue = self._crew, self._queue
        if self._is_searching or (crew.size == 1 and not crew.is_apart):
            return not queue
        if len(queue) >= _BACKLOG * crew.size or any(lot.error for lot in queue):
            return False
        # A second lot spares a worker the wait between two short ones. Long ones are better left unassigned.
        return sum(not lot.is_done for lot in queue) < crew.size * (
            2 if self._model.pace < _LOT_SECONDS else 1
        )

    def _order(self, step: _Step) -> Lot | None:
        """The next lot: from the checkpoint, or else to be made. None if there is to be none for now."""
        first, work, budget = self._ordered, step.work, self._budget
        whole, ahead = work.space.vectorized, first >= step.end
        if first >= step.stop or budget.cut_short or (ahead and not self._may_run_ahead(step)):
            return None
        end = int(min(step.horizon, first + work.block_size)) if ahead else step.end
        stop = int(min(end, step.stop))
        # A vectorised block that begins before the stop is made whole.
        parts = step.memory.recall(first, max(stop, work.block_end(first, end)) if whole else stop)
        if parts and not (ahead and parts[0].reduced):
            spans = tuple(range(part.first, part.end) for part in parts)
            return Lot(spans, parts[0].reduced, parts)
        if not ahead and budget.is_out_of_time():
            return None
        size = self._lot_size(end - first, whole, ahead)
        if not whole:
            stop = step.memory.next_saved(first, min(stop, first + size))
            if (
                ahead
                or first not in (step.start, work.block_start(first))
                or work.block_end(first, end) > stop
            ):
                return Lot((range(first, work.block_end(first, stop)),), reduced=False)
        blocks = [range(first, work.block_end(first, end))]
        while (last := blocks[-1].stop) < end and work.block_end(last, end) <= min(stop, first + size):
            blocks.append(range(last, work.block_end(last, end)))
        return Lot(tuple(blocks), reduced=True)

    def _may_run_ahead(self, step: _Step) -> bool:
        """Workers go on past the end of a step while this process fits and decides whether to stop."""
        waiting = sum(lot.replications.start >= step.end for lot in self._queue)
        crew, work = self._crew, step.work
        return (
            work.phase.last
            and not work.space.vectorized
            and step.is_live
            and crew.is_apart
            and self._ordered < step.horizon
            and waiting < 2 * crew.size
            and self._budget.seconds < (self._budget.goal.seconds or math.inf)
        )

    def _lot_size(self, left: int, whole: bool, ahead: bool) -> int:
        seconds = min(_LOT_SECONDS * (_AHEAD if ahead else 1), (self._budget.timeout or math.inf) / 4)
        size = 1 if self._is_searching else seconds / self._model.pace
        if self._crew.size > 1:  # smaller towards the end, so that the workers finish together
            size = min(size, max(left / (2 * self._crew.size), size / 8))
        return max(1, int(size if whole else min(size, self._most_rows)))

    def _note_finished(self, memory: Memory) -> None:
        for lot in [lot for lot in self._unsaved if lot.parts]:
            self._unsaved.remove(lot)
            self._model.pace = max(sum(part.seconds for part in lot.parts), 1e-9) / len(lot.replications)
            memory.save(lot.parts)
        if self._budget.checkpoint:
            self._budget.checkpoint.save_if_due()

    @property
    def _is_searching(self) -> bool:
        return self._losses >= _ATTEMPTS - 1

    def _retry_or_raise(self, lot: Lot, step: _Step) -> None:
        span, error, work = lot.replications, lot.error, step.work
        assert error is not None
        if lot.lost:
            self._losses += 1
            self._lost_until = self._ordered if self._losses == 1 else self._lost_until
        if lot.lost and self._losses >= _ATTEMPTS:
            error = _workers_lost(span, error)
        elif lot.lost or span.stop > step.end:  # what failed ahead of the step may never be needed
            if lot.lost:
                self._crew.recover()
            return self._restart(max(span.start, step.start))
        if isinstance(error, ModelError) and (number := error.replication) is not None:
            failed = range(number, work.block_end(number, step.end) if work.space.vectorized else number + 1)
            raise replayable(error, Rerun.of(self._source, work, failed), work.seed) from None
        raise error

    def _restart(self, first: int) -> None:
        self._ordered = first
        self._queue.clear()
        self._unsaved.clear()


def _workers_lost(span: range, cause: BaseException) -> ModelError:
    reason = f"{type(cause).__name__}: {cause}".splitlines()[0].partition(". ")[0]
    return ModelError(
        f"Workers were lost {_ATTEMPTS} times, the last in {name_of(span)} ({reason}). Leaving it out would "
        "bias the answer, so the run was stopped. Either the model crashes or fills the memory there, or the "
        "executor does not replace its workers, as workers=N and Dask do.",
        replication=span.start,
    )
