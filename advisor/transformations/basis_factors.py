"""The two kinds of factor in a control: a function of the draw, and a function of what came before it."""

from dataclasses import dataclass, replace

import numpy as np

from advisor.space.arrays import Floats, Ints
from advisor.space.sample_space import Input
from advisor.space.source import Draws

INDEX = -1  # the source of a weight that depends on the draw's number within its run

_TRIM = 0.005
_AFTER = "after "


@dataclass(frozen=True)
class Shape:
    """A function of one draw with mean zero, whatever the draw's law."""

    kind: str  # "centred", "below" a cut, a Legendre "polynomial" of the uniform, or as `after` makes it
    parameter: float = 0.0

    @classmethod
    def after(cls, partner: str, span: int) -> "Shape":
        """The centred draw times the sum of the `span` centred draws of an input that are numbered before it.

        Whichever of two draws is made later has mean zero given the other, so their order does not matter.
        That holds only because the sum is linear: it must not be clipped or bent, as a state is.
        """
        return cls(_AFTER + partner, span)

    @property
    def partner(self) -> str | None:
        return self.kind.removeprefix(_AFTER) if self.kind.startswith(_AFTER) else None

    def at(self, draws: Draws) -> Floats:
        """Without the partner's sum, if it has one."""
        if self.kind == "centred" or self.partner:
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
        if self.partner:
            return f"{item.name} × the {self.parameter:g} of {self.partner} before it"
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


def running_sums(draws: Draws) -> Floats:
    """A row for each run. Entry k is the sum of its first k centred draws, or of all if it has fewer."""
    table = np.zeros((len(draws.counts), int(draws.counts.max(initial=0)) + 1))
    table[:, 1:][np.arange(table.shape[1] - 1) < draws.counts[:, None]] = draws.centred
    return np.cumsum(table, axis=1, out=table)


def recent_sums(running: Floats, counts: Ints, span: int) -> Floats:
    """From a partner's running sums, its `span` draws before each of these runs' own, summed."""
    ends, last = np.arange(counts.max()), running.shape[1] - 1
    sums = running.take(ends.clip(0, last), axis=1) - running.take((ends - span).clip(0, last), axis=1)
    recent: Floats = sums[ends < counts[:, None]]
    return recent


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
