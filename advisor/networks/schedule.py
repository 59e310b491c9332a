"""The critical path method, for many replications at once.

Arrays have a row for each activity and a column for each replication. An activity runs without a break and
starts as early as its links allow, but not before time 0.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from advisor.networks.graph import Activity
from advisor.space.arrays import Bools, Floats, Ints

# Lengths that differ by less than this share differ only by rounding.
_ROUNDING = 1e-10


class Arrow(NamedTuple):
    """A link between activities by number."""

    before: int
    after: int
    from_finish: bool
    to_start: bool
    lag: float

    def mirrored(self) -> "Arrow":
        """The same link with time running backwards, so that starts and finishes change places."""
        return Arrow(self.after, self.before, self.to_start, self.from_finish, self.lag)


@dataclass(frozen=True)
class _Stage:
    """Activities that wait only for earlier stages. Each has a row of links, padded by repeating one."""

    activities: Ints
    events: Ints  # rows of `Sweep.times`
    lags: Floats | None
    to_finish: Bools | None


class Sweep:
    """One pass through the activities in `order`, which must include all that they wait for."""

    def __init__(self, size: int, arrows: Iterable[Arrow], order: Sequence[int]) -> None:
        self._size = size
        self.incoming: list[list[Arrow]] = [[] for _ in range(size)]
        for arrow in arrows:
            self.incoming[arrow.after].append(arrow)
        depths: dict[int, int] = {}
        groups = defaultdict(list)
        for activity in order:
            links = self.incoming[activity]
            depths[activity] = 1 + max((depths[link.before] for link in links), default=0)
            # Activities with about as many links share a stage, which keeps the padding under half.
            groups[depths[activity], (len(links) // 2).bit_length()].append(activity)
        self._stages = [self._stage(groups[key]) for key in sorted(groups)]

    def is_open(self, activity: int) -> bool:
        """Whether a longest path may begin here: no link is sure to hold its start at 0 or later."""
        return not any(link.to_start and link.lag >= 0 for link in self.incoming[activity])

    def times(self, durations: Floats) -> tuple[Floats, Floats]:
        """The earliest starts and finishes. Rows of activities outside this sweep are left unset."""
        size = self._size
        times = np.empty((2 * size + 1, durations.shape[1]))  # starts, finishes, and time 0
        times[-1] = 0
        for stage in self._stages:
            own = durations[stage.activities]
            bounds = times[stage.events]
            if stage.lags is not None:
                bounds += stage.lags
            if stage.to_finish is not None:
                bounds -= stage.to_finish * own[:, None]
            starts = bounds.max(axis=1) if bounds.shape[1] > 1 else bounds[:, 0]
            times[stage.activities] = starts
            own += starts
            times[stage.activities + size] = own
        return times[:size], times[size:-1]

    def _stage(self, activities: list[int]) -> _Stage:
        rows = [self._bounds(activity) for activity in activities]
        width = max(map(len, rows))
        table = np.array([row + row[:1] * (width - len(row)) for row in rows], dtype=float)
        lags, to_finish = table[:, :, 1:2], table[:, :, 2:] > 0
        return _Stage(
            np.array(activities),
            table[:, :, 0].astype(int),
            lags if lags.any() else None,
            to_finish if to_finish.any() else None,
        )

    def _bounds(self, activity: int) -> list[tuple[int, float, bool]]:
        bounds = [
            (link.before + self._size * link.from_finish, link.lag, not link.to_start)
            for link in self.incoming[activity]
        ]
        return [*bounds, (2 * self._size, 0.0, False)] if self.is_open(activity) else bounds


class Schedule:
    """A network's activities by number, with the passes that time them."""

    def __init__(self, graph: nx.DiGraph) -> None:
        self.activities: list[Activity] = [activity for _, activity in graph.nodes(data="activity")]
        self.size = len(self.activities)
        numbers = {name: number for number, name in enumerate(graph)}
        self.order = [numbers[name] for name in nx.topological_sort(graph)]
        self.arrows = [
            Arrow(numbers[link.predecessor], after, link.type[0] == "F", link.type[1] == "S", link.lag)
            for after, activity in enumerate(self.activities)
            for link in dict.fromkeys(activity.links)
        ]
        self.forward = Sweep(self.size, self.arrows, self.order)
        self.backward = self.backward_to(range(self.size))
        self.last = np.array([number for number in range(self.size) if self.backward.is_open(number)])

    def backward_to(self, activities: Iterable[int]) -> Sweep:
        """A pass from the end back to these activities. Its "starts" are the longest paths after each."""
        needed = set(activities)
        for activity in self.order:
            if any(link.before in needed for link in self.forward.incoming[activity]):
                needed.add(activity)
        order = [activity for activity in reversed(self.order) if activity in needed]
        return Sweep(self.size, map(Arrow.mirrored, self.arrows), order)

    @cached_property
    def plain(self) -> Bools:
        """Which activities every path enters at the start and leaves at the finish."""
        plain = np.ones(self.size, dtype=bool)
        plain[[arrow.after for arrow in self.arrows if not arrow.to_start]] = False
        plain[[arrow.before for arrow in self.arrows if not arrow.from_finish]] = False
        return plain

    def length(self, durations: Floats) -> Floats:
        return np.asarray(self.forward.times(durations)[1][self.last].max(axis=0))

    def slack(self, durations: Floats) -> Floats:
        """How much later each activity could run without delaying the project."""
        finishes = self.forward.times(durations)[1]
        return np.asarray(finishes.max(axis=0) - finishes - self.backward.times(durations)[0])

    def critical(self, durations: Floats) -> Bools:
        return self.slack(durations) <= _ROUNDING * self.length(durations)

    def slopes(self, durations: Floats) -> Ints:
        """The derivative of the length by each duration.

        It is 1 on the longest path, less 1 if that enters at the finish, less 1 if it leaves at the start.
        """
        starts, finishes = self.forward.times(durations)
        after_finish, after_start = self.backward.times(durations)
        longest = finishes.max(axis=0) * (1 - _ROUNDING)
        enters, leaves = np.zeros((2, *durations.shape), dtype=bool)
        for before, after, from_finish, to_start, lag in self.arrows:
            if not (from_finish and to_start):
                head = (finishes if from_finish else starts)[before]
                binding = head + lag + (after_start if to_start else after_finish)[after] >= longest
                enters[after] |= binding & (not to_start)
                leaves[before] |= binding & (not from_finish)
        return np.asarray((finishes + after_finish >= longest).astype(int) - enters - leaves)
