"""Stops a model that runs too long."""

import ctypes
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Value = TypeVar("Value")
_TICK = 0.05  # seconds between looks at the clock
_THREAD = "advisor: timed call"
_GRACE = 1.0  # for a thread to unwind, before it is left behind


def has_alarm() -> bool:
    """Without one, a call that waits cannot be broken off. It is left behind, still holding the model."""
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


def is_call_left_behind() -> bool:
    return any(thread.name == _THREAD for thread in threading.enumerate())


class Overdue(Exception):
    """Raised inside the model, so that its traceback shows where it was stuck."""


class TimeLimit:
    """Gives up on a call once `seconds` pass without a `restart`. With None, it never does."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = seconds
        self._started = time.monotonic()
        self.passed = False

    def restart(self) -> None:
        self._started = time.monotonic()

    def run(self, call: Callable[[], Value]) -> Value:
        if self._seconds is None:
            return call()
        self.restart()
        value = self._run_with_alarm(call) if has_alarm() else self._run_in_thread(call)
        if self.passed:  # the model caught the exception, so its outputs cannot be trusted
            raise Overdue
        return value

    def _is_due(self) -> bool:
        assert self._seconds is not None
        due = time.monotonic() - self._started > self._seconds
        self.passed |= due
        return due

    def _run_with_alarm(self, call: Callable[[], Value]) -> Value:
        """A signal also breaks into a sleep, or a wait for another program."""

        def ring(*_: Any) -> None:
            if self._is_due():
                self.restart()  # which leaves time to unwind
                raise Overdue

        handler = signal.signal(signal.SIGALRM, ring)
        timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
        try:
            return call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)

    def _run_in_thread(self, call: Callable[[], Value]) -> Value:
        outcome: Future[Value] = Future()

        def settle() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=settle, name=_THREAD, daemon=True)
        thread.start()
        try:
            while wait([outcome], _TICK).not_done and not self._is_due():
                pass
        finally:
            if not outcome.done():
                identity = ctypes.c_ulong(thread.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, ctypes.py_object(Overdue))
                thread.join(_GRACE)
        if not outcome.done():
            raise Overdue
        thread.join()
        return outcome.result()
