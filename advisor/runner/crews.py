"""Who makes the replications: this process, or a pool of workers."""

import pickle
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from advisor.runner.parcels import Parcel, pack
from advisor.runner.pools import Pool
from advisor.runner.work import Part, Work
from advisor.runner.worker import Reply, Task, perform, this_process
from advisor.space.source import Source

_POLL = 0.25  # seconds; on some systems a wait with no limit does not hear Ctrl-C


@dataclass(eq=False)
class Lot:
    """Consecutive replications for one worker: whole blocks to reduce, or else some rows of one block."""

    spans: tuple[range, ...]
    reduced: bool
    parts: Sequence[Part] = ()
    error: BaseException | None = None
    lost: bool = False  # the error is its worker's end, not the model's

    @property
    def replications(self) -> range:
        return range(self.spans[0].start, self.spans[-1].stop)

    @property
    def is_done(self) -> bool:
        return bool(self.parts) or self.error is not None


class Crew:
    """This process alone. It makes each lot as it is given."""

    size = 1
    is_apart = False  # its work can go on while this process does something else

    def muster(self) -> None:
        """Counts the workers anew."""

    def give(self, lot: Lot, work: Work, source: Source, users_code: Any) -> None:
        try:
            lot.parts = work.make(source, lot.spans, lot.reduced)
        except Exception as error:
            lot.error = error

    def wait(self) -> None:
        """Until some lot is done, or a moment has passed."""

    def recover(self) -> None:
        """After a lot was lost."""

    def close(self) -> None:
        pass


class PoolCrew(Crew):
    """A model goes out with the first lots only. A worker that still lacks it says so, and is sent it."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._numbers = count()
        self._sources: dict[int, tuple[Source, Parcel]] = {}
        self._sent: dict[str, int] = {}
        self._work: tuple[Work, Parcel] | None = None
        self._out: dict[Future[bytes], tuple[Lot, Task]] = {}
        self._is_here = False

    def muster(self) -> None:
        self.size = self._pool.size

    def give(self, lot: Lot, work: Work, source: Source, users_code: Any) -> None:
        if id(source) not in self._sources:
            self._sources[id(source)] = source, pack(source, users_code)
        if self._work is None or self._work[0] is not work:
            self._work = work, pack(work, work.phase.plan.derived)
        parcel = self._sources[id(source)][1]
        self._sent[parcel.token] = self._sent.get(parcel.token, 0) + 1
        task = Task(0, parcel, self._work[1], lot.spans, lot.reduced)
        self._submit(lot, task, with_source=self._sent[parcel.token] <= self.size)

    def wait(self) -> None:
        wait(self._out, _POLL, FIRST_COMPLETED)
        for future in [future for future in self._out if future.done()]:
            lot, task = self._out.pop(future)
            try:
                reply: Reply = pickle.loads(future.result())
            except Exception as error:
                lot.error, lot.lost = error, True
                continue
            self._is_here = reply.process == this_process()
            self.is_apart = not self._is_here
            lot.parts, lot.error = reply.parts, reply.error
            if not lot.is_done:
                self._submit(lot, task, with_source=True)

    def recover(self) -> None:
        self._pool.recover()
        self._sent.clear()

    def close(self) -> None:
        self._pool.close(self._out)
        if self._is_here:  # a thread that is still running the model has the generators patched
            wait([future for future in self._out if not future.cancelled()])

    def _submit(self, lot: Lot, task: Task, with_source: bool) -> None:
        sent = replace(
            task, number=next(self._numbers), source=task.source if with_source else task.source.label()
        )
        try:
            self._out[self._pool.submit(perform, sent)] = lot, task
        except Exception as error:  # the pool is broken, or was shut down
            lot.error, lot.lost = error, True
