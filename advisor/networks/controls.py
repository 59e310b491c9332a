"""Controls that a network's structure supplies: weighted sums of its centred draws."""

import numpy as np

from advisor.networks.paths import longest_paths
from advisor.networks.sampling import Sampler
from advisor.networks.schedule import Schedule
from advisor.space.arrays import Bools, Floats

CRITICAL_SUM = "durations weighted by criticality"
_GIVEN_THE_REST = ", outside the cutset"
_RANKS = ("longest path", "second longest path", "third longest path")
_NAMES_SHOWN = 6


def path_weights(schedule: Schedule, sampler: Sampler, typical: Floats) -> dict[str, Floats]:
    """The three longest paths by mean (Avramidis and Wilson 1993), as a weight for each coordinate."""
    weights = {}
    for rank, path in zip(_RANKS, longest_paths(schedule, typical, len(_RANKS)), strict=False):
        names = [schedule.activities[number].name for number in path.activities]
        if len(names) > _NAMES_SHOWN:
            names[_NAMES_SHOWN // 2 : -(_NAMES_SHOWN // 2)] = ["..."]
        weights[f"{rank} ({', '.join(names)})"] = path.signs[sampler.random]
    return weights


def control_weights(sums: dict[str, Floats], usable: Bools, integrated: Bools) -> dict[str, Floats]:
    """Each sum, and then its expectation given the activities that are not integrated out (the paper's D)."""
    whole = {name: weights * usable for name, weights in sums.items()}
    return whole | {name + _GIVEN_THE_REST: weights * ~integrated for name, weights in whole.items()}


def distinct(controls: dict[str, Floats]) -> tuple[str, ...]:
    """The names of the controls that are neither constant nor a multiple of an earlier one."""
    directions: dict[str, Floats] = {}
    for name, weights in controls.items():
        if weights.any():
            direction = weights / np.linalg.norm(weights)
            if all(abs(direction @ other) < 1 - 1e-12 for other in directions.values()):
                directions[name] = direction
    return tuple(directions)
