"""A replication's cost from counts, which unlike the clock are the same every time."""

import sys
from types import FrameType
from typing import Any, NamedTuple

from advisor.capture.frames import is_ours
from advisor.capture.state_watch import Watch
from advisor.introspection.observer import Observer

_MOST_EVENTS = 150_000  # tracing is slow, so a long run is judged by its beginning

# Rough microseconds. Those of recording and reading include summing the controls that they are for.
_LINE, _CALL, _ELEMENT, _REPLICATION = 0.04, 0.1, 0.02, 2.5
_NATIVE_DRAW, _SEEDING = 0.25, 8.0
_STREAM, _CAPTURED_DRAW, _DETOUR, _CAPTURED_ARRAY, _RECORDED_DRAW = 0.5, 0.7, 3.0, 15.0, 0.35
_READING, _PROBE, _LOCALS, _STEP, _STACK_WALK, _BINDING = 0.45, 0.1, 0.2, 0.6, 1.8, 40.0


class Workload(NamedTuple):
    """Counts for one replication."""

    code: float  # microseconds in the model's own lines
    singles: float  # calls for one number
    detours: float  # those of them that cannot take the short way to their stream
    arrays: float
    elements: float
    seedings: int
    streams: int
    watches: int  # inputs whose state is read
    reading: float  # microseconds spent on that


class LineCounter:
    """Counts the lines and calls of a model's own code while it is entered."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._lines = self._calls = 0
        self._draws_counted: int | None = None

    def __enter__(self) -> None:
        self._previous = sys.gettrace()
        sys.settrace(self._on_call)

    def __exit__(self, *failure: object) -> None:
        sys.settrace(self._previous)

    @property
    def microseconds(self) -> float:
        share = (
            1.0 if self._draws_counted is None else (self._draws_counted + 1) / (self._observer.run.calls + 1)
        )
        return (self._lines * _LINE + self._calls * _CALL) / share

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self._observer.busy or is_ours(frame):
            return None
        self._calls += 1
        return self._on_line

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._lines += event == "line"
        if self._lines + self._calls > _MOST_EVENTS:
            self._draws_counted = self._observer.run.calls
            sys.settrace(None)
            return None
        return self._on_line


def reading_cost(watch: Watch, function: str) -> float:
    """Microseconds to read an input's states once, before a draw in `function`."""
    if not watch.probes:
        return 0.0
    scopes = {probe.path[:2] for probe in watch.probes if not probe.anchor}
    opening = sum(_LOCALS * (scope == "local") + _STACK_WALK * (name != function) for name, scope in scopes)
    steps = sum(max(0, len(probe.path.keys) - probe.anchor - 1) for probe in watch.probes)
    return _READING + opening + _PROBE * len(watch.probes) + _STEP * steps


def scalar_costs(work: Workload) -> tuple[float, float, float, float]:
    """At each level of detail."""
    arrays = work.arrays * _CAPTURED_ARRAY + work.elements * _ELEMENT
    plain = _REPLICATION + work.code + work.singles * _NATIVE_DRAW + work.seedings * _SEEDING
    plain += work.arrays + work.elements * _ELEMENT
    captured = (
        plain + work.streams * _STREAM + work.singles * _CAPTURED_DRAW + work.detours * _DETOUR + arrays
    )
    recorded = captured + work.singles * _RECORDED_DRAW + arrays
    state = work.watches * min(_BINDING, plain / 10) + work.reading
    return plain, captured, recorded, recorded + state


def vector_costs(elements: float) -> tuple[float, float, float, float]:
    """A vectorised model is taken to do a few array operations for each number that it draws."""
    plain = 0.01 + elements * 0.03
    return plain, plain * 1.15, plain * 1.9, plain * 1.9
