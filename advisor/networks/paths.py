"""The few longest paths of a network, found without listing the rest."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.networks.schedule import Schedule
from advisor.space.arrays import Floats


@dataclass(frozen=True)
class Path:
    """Its length is `signs @ durations` plus its lags. Links other than FS make some signs 0 or −1."""

    activities: tuple[int, ...]
    signs: Floats


class _Route(NamedTuple):
    """One way to reach an activity's start."""

    length: float
    activity: int
    previous: "_Route | None" = None
    from_finish: bool = True
    to_start: bool = True


def longest_paths(schedule: Schedule, durations: Floats, count: int) -> list[Path]:
    """Longest first. Each of them reaches every activity on it by one of the `count` longest routes there."""
    lengths: list[float] = durations.tolist()
    best: dict[int, list[_Route]] = {}

    def routes_to(activity: int) -> Iterator[_Route]:
        if schedule.forward.is_open(activity):
            yield _Route(0.0, activity)
        for before, _, from_finish, to_start, lag in schedule.forward.incoming[activity]:
            step = lag + from_finish * lengths[before] - (not to_start) * lengths[activity]
            for route in best[before]:
                yield _Route(route.length + step, activity, route, from_finish, to_start)

    for activity in schedule.order:
        best[activity] = heapq.nlargest(count, routes_to(activity), key=lambda route: route.length)
    complete = [route for activity in schedule.last.tolist() for route in best[activity]]
    ends = heapq.nlargest(count, complete, key=lambda route: route.length + lengths[route.activity])
    return [_trace(end, schedule.size) for end in ends]


def _trace(end: _Route, size: int) -> Path:
    activities, signs = [], np.zeros(size)
    route: _Route | None = end
    leaves_at_finish = True
    while route is not None:
        activities.append(route.activity)
        signs[route.activity] = leaves_at_finish - (not route.to_start)
        leaves_at_finish, route = route.from_finish, route.previous
    return Path(tuple(reversed(activities)), signs)
