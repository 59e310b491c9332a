"""The chance of finishing by a given time, given all durations but those of a cutset.

No path holds two activities of the cutset. Let T₀ be the project's length if they took no time, and let
head and tail be the longest paths before and after one. Then (Avramidis and Wilson 1993)

    P(T ≤ t | the rest) = 1[T₀ ≤ t] · Π F_j(t − head_j − tail_j).

The laws F_j are continuous, so only T₀ can equal t, and only the indicator tells < from ≤.
"""

from collections.abc import Sequence

import numpy as np

from advisor.networks.batches import Laws
from advisor.networks.schedule import Schedule
from advisor.space.arrays import Floats, Ints
from advisor.space.statistic import Statistic


class Conditioning:
    def __init__(self, schedule: Schedule, cutset: Ints) -> None:
        self.cutset = cutset
        self._schedule = schedule
        self._backward = schedule.backward_to(cutset.tolist())
        self._laws = Laws([schedule.activities[number].duration for number in cutset])

    def outputs(self, durations: Floats, statistics: Sequence[Statistic]) -> tuple[Floats, dict[str, Floats]]:
        """The project's length, and each statistic's conditional probability. Overwrites `durations`."""
        own = durations[self.cutset]
        durations[self.cutset] = 0
        starts, finishes = self._schedule.forward.times(durations)
        shortest = finishes[self._schedule.last].max(axis=0)
        around = starts[self.cutset]
        around += self._backward.times(durations)[0][self.cutset]
        own += around
        length = np.maximum(shortest, own.max(axis=0, initial=0))
        return length, {item.conditioned: self._probability(item, shortest, around) for item in statistics}

    def _probability(self, statistic: Statistic, shortest: Floats, around: Floats) -> Floats:
        room = statistic.threshold - around
        np.maximum(room, 0, out=room)
        settled = statistic.response(shortest)
        if statistic.relation in ("<=", "<", "=="):
            return np.asarray(settled * self._laws.cdf(room).prod(axis=0))
        # One minus the product would round a tiny chance of being late to zero.
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum(settled, -np.expm1(np.log1p(-self._laws.sf(room)).sum(axis=0))))
