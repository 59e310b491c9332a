"""The executors that replications can be sent to: the caller's, local processes, or a Dask cluster."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from advisor.errors import AdvisorError
from advisor.runner.worker import start_local

_CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Pool:
    """An executor of the caller's, which is left running."""

    def __init__(self, executor: Executor, workers: int | None) -> None:
        self._executor, self._workers = executor, workers

    @property
    def size(self) -> int:
        """How many workers there are. Executors have no public way to say."""
        if isinstance(self._executor, ThreadPoolExecutor):
            return 1  # threads take turns
        if self._workers:
            return self._workers
        if client := getattr(self._executor, "_client", None):
            return max(1, len(client.nthreads()))
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def submit(self, function: Callable[[Any], bytes], task: Any) -> Future[bytes]:
        return self._executor.submit(function, task)

    def recover(self) -> None:
        """Called after a worker was lost. A cluster sees to that itself."""

    def close(self, unfinished: Iterable[Future[bytes]]) -> None:
        for future in unfinished:
            future.cancel()


class LocalPool(Pool):
    """loky's processes, which need no `if __name__ == "__main__"` in the user's script."""

    def __init__(self, workers: int) -> None:
        super().__init__(_start_processes(workers), workers)

    def recover(self) -> None:
        self.close(())
        self._executor = _start_processes(self.size)

    def close(self, unfinished: Iterable[Future[bytes]]) -> None:
        self._executor.shutdown(kill_workers=True)  # type: ignore[call-arg]


class Cluster(Pool):
    def __init__(self, address: str, workers: int | None) -> None:
        try:
            distributed = import_module("distributed")
        except ImportError:
            raise AdvisorError("A cluster needs Dask. Install it: pip install 'vr-advisor[dask]'") from None
        try:
            distributed.comm.get_address_host_port(address)  # a client that fails on this is slow to go
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise AdvisorError(
                f"No Dask scheduler answers at {address!r} ({error}). Give the address that `dask scheduler` "
                "printed when it started, such as tcp://127.0.0.1:8786."
            ) from None
        super().__init__(self._client.get_executor(pure=False), workers)

    def close(self, unfinished: Iterable[Future[bytes]]) -> None:
        super().close(unfinished)
        self._client.close()


def open_pool(workers: Any, executor: Any) -> Pool | None:
    """None for this process alone. Beside an executor, `workers` says how many it has."""
    count = _worker_count(workers)
    if executor is None:
        return LocalPool(count) if count > 1 else None
    stated = count if count > 1 and workers != "auto" else None
    if isinstance(executor, str):
        return Cluster(executor, stated)
    if hasattr(executor, "get_executor"):
        return Pool(executor.get_executor(pure=False), stated)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise AdvisorError(
            f"executor is {executor!r}. Give a concurrent.futures executor, a Dask client, or the address of "
            "a Dask scheduler."
        )
    return Pool(executor, stated)


def _worker_count(workers: Any) -> int:
    if workers == "auto":
        from loky import cpu_count

        return int(cpu_count())
    if isinstance(workers, bool) or not hasattr(workers, "__index__") or workers < 1:
        raise AdvisorError(
            f'workers is {workers!r}. Give a whole number, 1 or more, or "auto" for all cores.'
        )
    return int(workers)


def _start_processes(count: int) -> Executor:
    from loky import ProcessPoolExecutor

    executor: Executor = ProcessPoolExecutor(
        count, initializer=start_local, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    with _ctrl_c_held():
        executor.submit(int)  # which starts them, so that they load while the model is first looked at
    return executor


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """New processes inherit this, and so print no traceback if Ctrl-C comes while they load."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
