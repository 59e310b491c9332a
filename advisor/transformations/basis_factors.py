"""The two kinds of factor in a control: a function of the draw, and a function of what came before it."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input
from advisor.space.source import Draws

INDEX = -1  # the source of a weight that depends on the draw's number within its run

_TRIM = 0.005


@dataclass(frozen=True)
class Shape:
    """A function of one draw with mean zero, whatever the draw's law."""

    kind: str  # "centred", "below" a cut, or a Legendre "polynomial" of the uniform
    parameter: float = 0.0

    def at(self, draws: Draws) -> Floats:
        if self.kind == "centred":
            return draws.centred
        if self.kind == "below":
            return (draws.uniforms < self.parameter) - self.parameter
        middle = draws.uniforms - 0.5
        return middle if self.parameter == 1 else middle * middle - 1 / 12

    @property
    def label(self) -> str:
        return "" if self.kind == "centred" else f"{self.kind} {self.parameter}"

    def describe(self, item: Input) -> str:
        if self.kind == "centred":
            return item.name
        if self.kind == "below":
            return f"{item.name} in its lowest {100 * self.parameter:.6g}%"
        return f"{item.name}, {'rank' if self.parameter == 1 else 'squared rank'}"


@dataclass(frozen=True)
class Weight:
    """A piecewise linear function of one state. It is flat beyond its knots, and so bounded."""

    name: str
    source: int  # a column of `Draws.state`, or INDEX
    knots: tuple[float, ...]
    heights: tuple[float, ...]

    def at(self, values: Floats) -> Floats:
        return np.interp(values, self.knots, self.heights)


def positions(counts: Ints) -> Floats:
    """Each draw's number within its run, from zero."""
    starts: Ints = np.repeat(np.cumsum(counts) - counts, counts)
    return np.arange(len(starts), dtype=float) - starts


def hats(source: int, name: str, sample: Floats, quantiles: Floats) -> list[tuple[int, Weight]]:
    """A ramp, then ever narrower hats between a sample's quantiles, each with its level of detail.

    This is the Faber–Schauder system: each level puts a hat between neighbouring knots of the level before.
    """
    edges = np.quantile(sample, quantiles.clip(_TRIM, 1 - _TRIM), method="nearest").astype(float).tolist()
    if edges[0] == edges[-1]:
        return []
    found = [(0, Weight(name, source, (edges[0], edges[-1]), (0.0, 1.0)))]
    level, half = 1, len(edges) // 2
    while half:
        for peak in range(half, len(edges), 2 * half):
            knots = (edges[peak - half], edges[peak], edges[peak + half])
            if knots[0] < knots[1] < knots[2]:
                found.append((level, Weight(f"{name} near {knots[1]:.6g}", source, knots, (0.0, 1.0, 0.0))))
        level, half = level + 1, half // 2
    return [(level, _centred(weight, sample)) for level, weight in found]


def _centred(weight: Weight, sample: Floats) -> Weight:
    """Shifted to average zero, so that its control is nearly uncorrelated with the unweighted one."""
    mean = float(weight.at(sample).mean())
    return replace(weight, heights=tuple(height - mean for height in weight.heights))
