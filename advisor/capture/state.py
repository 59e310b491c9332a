"""Watches a few runs to find what the model knows before each draw: its clock, queues and levels."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np

from advisor.capture.state_choice import Series, choose_watch
from advisor.capture.state_paths import NUMBERS, Key, Path, Sighting, child, explore, measure, revisit
from advisor.capture.state_watch import Probe, Watch

__all__ = ["Replay", "StateSurvey", "Watch"]

_GROWTH = 1.7  # between the numbers of the draws that are looked at, since a run's length is not known
_LOOKS_PER_INPUT = 56
_LOOKS_PER_RUN = 150
_MIN_PRESENCE = 0.8
_SEARCHES = 14  # a path that so many looks have missed can no longer be present often enough


@dataclass
class _Trace:
    """All that was seen of one path before one input's draws."""

    height: int
    sized: bool
    anchor: int
    values: dict[int, float] = field(default_factory=dict)  # by look


class Replay:
    """Observes a repeat of one run, to find numbers that the draws do not decide, such as elapsed time."""

    def __init__(self) -> None:
        self.expected: dict[tuple[Hashable, int], dict[Path, float]] = {}  # by input and number of the draw
        self.differing: set[Path] = set()
        self._draws: Counter[Hashable] = Counter()

    def observe(self, input_id: Hashable, frame: FrameType) -> None:
        expected = self.expected.get((input_id, self._draws[input_id]))
        self._draws[input_id] += 1
        if expected:
            with suppress(Exception):  # whatever the model keeps, looking must not stop it
                self.differing.update(
                    path
                    for path, (value, *_) in revisit(frame, expected).items()
                    if abs(value) < 1e300 and not math.isclose(value, expected[path], rel_tol=1e-11)
                )


class StateSurvey:
    """Call `observe` before every draw and `next_run` between runs; then `choose` for each input."""

    def __init__(self) -> None:
        self._run = 0
        self._runs: list[int] = []  # of each look
        self._looks: dict[Hashable, list[int]] = defaultdict(list)
        self._traces: dict[Hashable, dict[Path, _Trace]] = defaultdict(dict)
        self._draws: Counter[Hashable] = Counter()
        self._due: dict[Hashable, float] = {}
        self._allowance = _LOOKS_PER_RUN
        self._chains: dict[Hashable, dict[Path, tuple[Any, ...]]] = defaultdict(
            dict
        )  # as first seen this run
        self._places = _Places()
        self._replay = Replay()
        self.unrepeatable: set[Path] = set()  # as a replay found; never chosen

    def observe(self, input_id: Hashable, frame: FrameType) -> None:
        if not self._draws:
            self._places.begin_run()
        index = self._draws[input_id]
        self._draws[input_id] += 1
        if index < self._due.get(input_id, 0) or not self._allowance:
            return
        # Runs are staggered, so that together they see different draws.
        self._due[input_id] = index * _GROWTH + 1 if index else 1 + self._run % 4
        # The first draw of every run is always seen, because leaks and seeds show there.
        if not index or self._run < 3 or len(self._looks[input_id]) < _LOOKS_PER_INPUT:
            self._allowance -= 1
            with suppress(Exception):  # whatever the model keeps, looking must not stop it
                sightings = self._look(input_id, frame)
                self._record(input_id, sightings)
                self._replay.expected[input_id, index] = {path: x.value for path, x in sightings.items()}

    def next_run(self) -> Replay:
        """Returns what would check a repeat of the run that has ended."""
        ended, self._replay = self._replay, Replay()
        self._run += bool(self._draws)
        self._allowance = _LOOKS_PER_RUN
        self._draws.clear()
        self._due.clear()
        self._chains.clear()
        return ended

    def choose(self, input_ids: Iterable[Hashable]) -> Watch:
        """The most promising states for the input that these ids make up."""
        ids = [item for item in input_ids if item in self._looks]
        looks = sorted(look for item in ids for look in self._looks[item])
        pooled: dict[Path, list[_Trace]] = defaultdict(list)
        for item in ids:
            for path, trace in self._traces[item].items():
                pooled[path].append(trace)
        series, unfit = [], self._places.leaking | self.unrepeatable
        for path, traces in pooled.items():
            seen = {look: value for trace in traces for look, value in trace.values.items()}
            varies = len(set(seen.values())) > 1
            if varies and len(seen) >= _MIN_PRESENCE * len(looks) and path not in unfit:
                probe = Probe(path, min(trace.anchor for trace in traces), traces[0].sized)
                values = np.array([seen.get(look, np.nan) for look in looks], float)
                series.append(Series(probe, traces[0].height, values))
        return choose_watch(series, np.array([self._runs[look] for look in looks], int))

    def _look(self, input_id: Hashable, frame: FrameType) -> dict[Path, Sighting]:
        """The shortest path to an object may change as a run goes on, so known paths are followed too."""
        looks = self._looks[input_id]
        sightings = explore(frame) if len(looks) < _SEARCHES else {}
        lost = [
            path
            for path, trace in self._traces[input_id].items()
            if path not in sightings and (looks[-1] in trace.values or 2 * len(trace.values) > len(looks))
        ]
        return sightings | revisit(frame, lost) if lost else sightings

    def _record(self, input_id: Hashable, sightings: dict[Path, Sighting]) -> None:
        look = len(self._runs)
        self._runs.append(self._run)
        self._looks[input_id].append(look)
        traces, chains = self._traces[input_id], self._chains[input_id]
        for path, (value, chain, height) in sightings.items():
            trace = traces.get(path)
            if trace is None:
                sized = type(chain[-1]) not in NUMBERS
                trace = traces[path] = _Trace(height, sized, len(path.keys) - (not sized))
            trace.values[look] = value if abs(value) < 1e300 else np.nan
            earlier = chains.get(path)
            if earlier is None:
                chains[path] = chain
                self._places.note(path, chain[-2])
            else:
                while trace.anchor and chain[trace.anchor] is not earlier[trace.anchor]:
                    trace.anchor -= 1


class _Places:
    """Finds numbers that one run leaves behind for the next, which would make results depend on order."""

    def __init__(self) -> None:
        self.leaking: set[Path] = set()
        self._holders: dict[Path, Any] = {}
        self._carried: dict[Path, tuple[Any, Any]] = {}  # the last run's holder, and its number as this began
        self._starts: dict[Path, Any] = {}

    def begin_run(self) -> None:
        self._carried = {path: (item, _number(item, path.keys[-1])) for path, item in self._holders.items()}
        self._holders = {}

    def note(self, path: Path, holder: Any) -> None:
        if holder is None:
            return
        self._holders[path] = holder
        earlier, start = self._carried.get(path, (None, None))
        if earlier is holder and self._starts.setdefault(path, start) != start:
            self.leaking.add(path)


def _number(holder: Any, key: Key) -> Any:
    return measure(child(holder, key))
