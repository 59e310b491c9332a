"""Finds the draw whose outcome separates the runs best."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from advisor.reasoning.gathering import can_stratify
from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input, SampleSpace
from advisor.transformations.strata import Strata

_MOST_TRIED = 64
_RUNS_PER_SLICE = 25
_SIGNIFICANT = 0.02
_WELL_SEEN = 3
_FEW_BRANCHES = 3


@dataclass(frozen=True)
class Stratifier:
    strata: Strata
    promising: bool  # worth sampling on purpose


def find_stratifier(
    space: SampleSpace,
    untouched: Collection[str],
    coordinates: Ints,
    uniforms: Floats,
    response: Floats,
    pilot: int,
) -> Stratifier | None:
    """By analysis of variance on independent runs. An outcome too rare to have been seen may matter most."""
    place = {int(coordinate): index for index, coordinate in enumerate(coordinates)}
    offers = [strata for strata in _offers(space, untouched, pilot) if strata.coordinate in place]
    present = ~np.isnan(response)
    judged = []
    for strata in offers[:_MOST_TRIED]:
        numbers = np.searchsorted(strata.cuts, uniforms[present, place[strata.coordinate or 0]], side="right")
        unseen = strata.natural and np.bincount(numbers, minlength=len(strata)).min() < _WELL_SEEN
        judged.append((_chance(numbers, response[present]), unseen, strata))
    if not judged:
        return None
    judged.sort(key=lambda entry: entry[0])
    chance, _, best = judged[0]
    hidden = [strata for _, unseen, strata in judged if unseen]
    significant = chance * len(judged) < _SIGNIFICANT
    if 0 < len(hidden) <= _FEW_BRANCHES and not (significant and best.natural):
        return Stratifier(hidden[0], promising=True)
    return Stratifier(best, promising=significant and best.natural)


def _offers(space: SampleSpace, untouched: Collection[str], pilot: int) -> Iterator[Strata]:
    """Inputs drawn once come first. Single draws of the others are tried only if there are none."""
    inputs = [item for item in space.inputs if can_stratify(item) and item.name not in untouched]
    slices = int(np.clip(pilot // _RUNS_PER_SLICE, 2, 8))
    for item in [item for item in inputs if item.coordinates == 1] or inputs:
        for occurrence, coordinate in enumerate(space.spans[item.key]):
            name = item.name if item.coordinates == 1 else f"{item.name}[{occurrence}]"
            yield _strata(item, name, coordinate, slices)


def _strata(item: Input, name: str, coordinate: int, slices: int) -> Strata:
    cuts, labels = item.cuts, item.labels
    if not cuts:
        cuts = tuple(index / slices for index in range(1, slices))
        labels = tuple(
            f"{name}: {index / slices:.0%} to {(index + 1) / slices:.0%}" for index in range(slices)
        )
    probabilities = tuple(float(width) for width in np.diff([0.0, *cuts, 1.0]))
    return Strata(
        name, f"uniform behind {name}", cuts, probabilities, labels, bool(item.cuts), coordinate, item.key
    )


def _chance(numbers: Ints, response: Floats) -> float:
    """The F test's p-value."""
    counts = np.bincount(numbers)
    groups, rows = np.count_nonzero(counts), len(response)
    if groups < 2 or rows <= groups or np.ptp(response) == 0:
        return 1.0
    deviations = response - response.mean()
    between = float((np.bincount(numbers, deviations) ** 2 / np.maximum(counts, 1)).sum())
    left = max(1 - between / float(deviations @ deviations), 0.0)
    return float(special.betainc((rows - groups) / 2, (groups - 1) / 2, left))
