"""Strata, and sample allocation (SA) among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.experiments.claims import Claim
from advisor.space.arrays import Floats, Ints
from advisor.transformations.dependence import Block, inside
from advisor.transformations.rows import Rows

_PATTERN_LENGTH = 2_000


@dataclass(frozen=True)
class Strata:
    """Intervals of one column, with known probabilities.

    The column is either the uniform at `coordinate` of `input`, which a plan can set, or an output whose
    distribution is a `claim`.
    """

    name: str
    column: str
    cuts: tuple[float, ...]
    probabilities: tuple[float, ...]
    labels: tuple[str, ...]
    natural: bool = True  # the model itself behaves differently in each
    coordinate: int | None = None
    input: str = ""
    claim: Claim | None = None

    def __len__(self) -> int:
        return len(self.labels)

    def of(self, rows: Rows) -> Ints:
        return np.searchsorted(self.cuts, rows.columns[self.column], side="right")


def stratum_numbers(strata: Strata | None, rows: Rows) -> Ints:
    """With no strata, every row is in stratum 0."""
    return np.zeros(len(rows), int) if strata is None else strata.of(rows)


def stratum_probabilities(strata: Strata | None) -> Floats:
    return np.ones(1) if strata is None else np.array(strata.probabilities)


def design_weights(strata: Strata | None, rows: Rows) -> Floats:
    """Weights that average 1, and undo the over- or under-sampling of strata."""
    numbers = stratum_numbers(strata, rows)
    weights = stratum_probabilities(strata)[numbers] / np.bincount(numbers)[numbers]
    return np.asarray(weights * len(rows) / (weights.sum() or 1.0))


@dataclass(frozen=True)
class Allocation:
    """The share of runs that each stratum gets. `learned` says that the pilot's outputs set them."""

    strata: Strata
    shares: tuple[float, ...]
    learned: bool = False

    @cached_property
    def _pattern(self) -> Ints:
        """Strata in Sainte-Laguë order, so that a run is in proportion wherever it stops."""
        with np.errstate(divide="ignore"):
            due = (np.arange(_PATTERN_LENGTH)[:, None] + 0.5) / np.array(self.shares)
        if min(self.shares) > 0:
            due[:2] = [[-2.0], [-1.0]]  # two runs each come first: a variance needs them
        return np.argsort(due, axis=None, kind="stable")[:_PATTERN_LENGTH] % len(self.shares)

    def place(self, uniforms: Floats, block: Block) -> Floats:
        """Moves each uniform into the stratum that its replication is due."""
        edges = np.array([0.0, *self.strata.cuts, 1.0])
        due = self._pattern[block.positions % _PATTERN_LENGTH]
        low, high = edges[due], edges[due + 1]
        return inside(np.minimum(low + uniforms * (high - low), np.nextafter(high, 0)))
