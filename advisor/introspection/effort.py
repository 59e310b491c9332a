"""A replication's cost from counts, which unlike the clock are the same every time."""

import sys
from types import FrameType
from typing import Any

from advisor.capture.frames import is_ours
from advisor.introspection.observer import Observer

_MOST_EVENTS = 150_000  # tracing is slow, so a long run is judged by its beginning

# Rough microseconds.
_LINE, _CALL, _ELEMENT, _REPLICATION = 0.035, 0.09, 0.02, 1.0
_NATIVE_DRAW, _SEEDING = 0.25, 8.0
_STREAM, _CAPTURED_DRAW, _CAPTURED_ARRAY, _RECORDED_DRAW, _READING, _PROBE = 0.6, 0.45, 15.0, 0.3, 0.25, 0.08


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


def scalar_costs(
    code: float, singles: float, arrays: float, elements: float, seedings: int, streams: int, probes: float
) -> tuple[float, float, float, float]:
    """At each level of detail. `probes` counts the numbers that are read for the state in a replication."""
    plain = _REPLICATION + code + singles * _NATIVE_DRAW + arrays + elements * _ELEMENT + seedings * _SEEDING
    captured = (
        plain + streams * _STREAM + singles * _CAPTURED_DRAW + arrays * _CAPTURED_ARRAY + elements * _ELEMENT
    )
    recorded = captured + singles * _RECORDED_DRAW + arrays * _CAPTURED_ARRAY + elements * _ELEMENT
    return plain, captured, recorded, recorded + (singles * _READING + probes * _PROBE if probes else 0.0)


def vector_costs(elements: float) -> tuple[float, float, float, float]:
    """A vectorised model is taken to do a few array operations for each number that it draws."""
    plain = 0.01 + elements * 0.03
    return plain, plain * 1.15, plain * 1.6, plain * 1.6
