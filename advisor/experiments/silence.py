"""Silences what a model prints."""

import os
import sys
import threading
from typing import TextIO


class _Silence:
    """Counts its users, so that threads that leave in any order put the real streams back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._sink: TextIO | None = None
        self._streams = sys.stdout, sys.stderr

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                # The sink stays open: a model's logging handler may hold on to it.
                if self._sink is None or self._sink.closed:
                    descriptor = os.open(os.devnull, os.O_WRONLY)
                    self._sink = os.fdopen(descriptor, "w", encoding="utf-8", errors="replace", closefd=False)
                self._streams = sys.stdout, sys.stderr
                sys.stdout = sys.stderr = self._sink
            self._users += 1

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                sys.stdout, sys.stderr = self._streams


SILENCE = _Silence()
