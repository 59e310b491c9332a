"""Ctrl-C ends a run as a time limit does, so that the estimate so far can be given."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Interrupted(KeyboardInterrupt):
    """`partial` is what the procedure would have returned, from the replications so far."""

    def __init__(self, partial: Any) -> None:
        super().__init__(f"The run is unfinished. This error's `partial` holds it so far:\n\n{partial}")
        self.partial = partial


class CtrlC:
    """The first press breaks only into the model or a wait, as sums must not be left half updated."""

    def __init__(self) -> None:
        self.pressed = False
        self._heeded = False

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A handler of the program's own is left in place."""
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._press)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Within this, Ctrl-C raises at once."""
        self._heeded = True
        try:
            yield
        finally:
            self._heeded = False

    def _press(self, *_: Any) -> None:
        again, self.pressed = self.pressed, True
        if again or self._heeded:
            raise KeyboardInterrupt
