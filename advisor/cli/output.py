"""Writes to a terminal, whatever it can show."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from advisor.reports.layout import showable

_INTERRUPTED = 130
_QUIET_SECONDS = 1.0  # work that ends sooner needs no progress bar


def write(text: str, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    print(showable(text, stream), file=stream)


def write_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def interruptible(show: Callable[[Any], None]) -> Iterator[None]:
    """At Ctrl-C, shows the answer so far, if there is one, and exits as a shell expects."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        partial = getattr(interruption, "partial", None)
        if partial is None:
            write("Stopped by Ctrl-C, unfinished, before there was an estimate.", error=True)
        else:
            write("Stopped by Ctrl-C. What follows is unfinished.", error=True)
            show(partial)
        sys.exit(_INTERRUPTED)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Shows long work on a terminal. It is drawn between replications, so no thread runs beside the model."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    from advisor.runner.budget import watcher

    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TextColumn("{task.completed:,} runs"),
        TimeElapsedColumn(),
    )
    bar = Progress(
        *columns,
        console=Console(file=sys.stderr),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task, due = bar.add_task(""), time.monotonic() + _QUIET_SECONDS

    def show(stage: str, done: int, expected: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + 0.1
            bar.start()
            bar.update(
                task,
                description=stage,
                completed=done,
                total=expected + 1 if expected < 1e14 else None,
                refresh=True,
            )

    token = watcher.set(show)
    try:
        yield
    finally:
        watcher.reset(token)
        if bar.live.is_started:
            bar.stop()
