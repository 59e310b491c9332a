"""The two kinds of factor in a control: a function of the draw, and a function of what came before it."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input
from advisor.space.source import Draws

INDEX = -1  # the source of a weight that depends on the draw's number within its run

_TRIM = 0.005
_STATE_QUANTILES = np.linspace(0, 1, 5)
# Closer together towards the end of a run, where a draw has ever less time to matter.
_TIME_QUANTILES = 1 - np.linspace(1, 0, 17) ** 1.8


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


def time_weights(source: int, name: str, sample: Floats) -> list[tuple[int, Weight]]:
    """A ramp, then ever narrower hats, each with its level of detail."""
    edges = _edges(sample, _TIME_QUANTILES)
    return _hierarchy(Weight(name, source, (edges[0], edges[-1]), (0.0, 1.0)), edges, sample)


def state_weights(source: int, name: str, sample: Floats) -> list[tuple[int, Weight]]:
    """Likewise. A few runs show only part of a state's range, so the ramp goes on at half its slope."""
    edges = _edges(sample, _STATE_QUANTILES)
    low, high = edges[0], edges[-1]
    return _hierarchy(Weight(name, source, (low, high, 2 * high - low), (0.0, 1.0, 1.5)), edges, sample)


def _edges(sample: Floats, quantiles: Floats) -> list[float]:
    return [float(edge) for edge in np.quantile(sample, quantiles.clip(_TRIM, 1 - _TRIM), method="nearest")]


def _hierarchy(ramp: Weight, edges: list[float], sample: Floats) -> list[tuple[int, Weight]]:
    """The Faber–Schauder system: each level puts a hat between neighbouring knots of the level before."""
    if edges[0] == edges[-1]:
        return []
    found = [(0, ramp)]
    level, half = 1, len(edges) // 2
    while half:
        for peak in range(half, len(edges), 2 * half):
            knots = (edges[peak - half], edges[peak], edges[peak + half])
            if knots[0] < knots[1] < knots[2]:
                name = f"{ramp.name} near {knots[1]:.6g}"
                found.append((level, Weight(name, ramp.source, knots, (0.0, 1.0, 0.0))))
        level, half = level + 1, half // 2
    return [(level, _centred(weight, sample)) for level, weight in found]


def _centred(weight: Weight, sample: Floats) -> Weight:
    """Shifted to average zero, so that its control is nearly uncorrelated with the unweighted one."""
    mean = float(weight.at(sample).mean())
    return replace(weight, heights=tuple(height - mean for height in weight.heights))
