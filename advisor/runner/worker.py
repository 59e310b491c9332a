"""The worker's side."""

import os
import pickle
import signal
import socket
import sys
import threading
import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from advisor.errors import AdvisorError
from advisor.runner.bystanders import give_dask_its_own_generator
from advisor.runner.parcels import Parcel, can_open, unpack
from advisor.runner.time_limit import is_call_left_behind
from advisor.runner.work import Part

# Random number generators are patched for the whole process, so its threads take turns.
_turn = threading.Lock()
_overdue: dict[str, BaseException] = {}  # by the token of the model that was left behind


@dataclass(frozen=True)
class Task:
    number: int  # an executor must not mistake a second attempt for the first
    source: Parcel
    work: Parcel
    spans: tuple[range, ...]
    reduced: bool


@dataclass(frozen=True)
class Reply:
    """No parts and no error: the worker has yet to be sent the model."""

    process: str
    parts: tuple[Part, ...] = ()
    error: BaseException | None = None


def perform(task: Task) -> bytes:
    """A pickled `Reply`. It never raises, so a future that fails means a worker that was lost."""
    with _turn:
        try:
            reply = Reply(this_process(), _parts(task))
        except (Exception, KeyboardInterrupt) as error:
            reply = Reply(this_process(), error=error)
            if is_call_left_behind():
                _overdue[task.source.token] = error
        sys.stdout.flush()
    return pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)


def _parts(task: Task) -> tuple[Part, ...]:
    if is_call_left_behind():  # this task would wait behind it, and take the blame
        raise _overdue.get(task.source.token) or AdvisorError(
            "A worker is still held by a replication that passed an earlier run's timeout. Restart it."
        )
    if not can_open(task.source):
        return ()
    source, work = unpack(task.source), unpack(task.work)
    give_dask_its_own_generator()
    with one_thread():
        return tuple(work.make(source, task.spans, task.reduced))


def this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()}"


def one_thread() -> AbstractContextManager[Any]:
    """Limits BLAS and OpenMP. Workers would crowd each other, and rounding depends on the thread count."""
    limit: AbstractContextManager[Any] = _thread_pools(len(sys.modules)).limit(limits=1)
    return limit


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them is slow, and only an import can add one."""
    return ThreadpoolController()


def start_local(parent: int) -> None:
    """A local worker leaves Ctrl-C to its parent, and ends with it even if that is killed."""

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "pthread_sigmask"):  # elsewhere, a process is not told of its parent's end
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        threading.Thread(target=end_with_parent, daemon=True).start()
