"""How long one activity takes, from any of the ways in which users say it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from advisor.errors import AdvisorError

THREE_POINT_LAWS = {"pert": "PERT", "triangular": "triangular"}


@dataclass(frozen=True)
class Duration:
    """loc + scale·X, where X follows the scipy distribution `family` with these shapes.

    A fixed duration has no family. Unlike a frozen distribution this costs nothing to make, and durations
    of one family can be drawn together.
    """

    text: str
    family: Any = None
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    def mean(self) -> float:
        return self.loc + (self.scale * float(self.family.mean(*self.shapes)) if self.family else 0)


def as_duration(value: Any) -> Duration:
    """From a number, a three-point estimate or a frozen scipy distribution."""
    if isinstance(value, Duration):
        return value
    if isinstance(value, Real):
        return fixed(float(value))
    if isinstance(value, stats.rv_continuous | stats.rv_discrete) and not value.numargs:
        return _from_frozen(value())
    if isinstance(getattr(value, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return _from_frozen(value)
    points = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(points, Sequence) and len(points) == 3 and all(isinstance(x, Real) for x in points):
        return three_point(float(points[0]), float(points[1]), float(points[2]))
    raise AdvisorError(
        f"{value!r} is not a duration. Give a number, a triple (optimistic, most likely, pessimistic), "
        "or a scipy distribution with its parameters, such as stats.expon(scale=2)."
    )


def fixed(length: float) -> Duration:
    if not 0 <= length < math.inf:
        raise AdvisorError(f"A duration cannot be {length:g}. Give a number that is 0 or more.")
    return Duration(f"{length:g}", loc=length)


def three_point(low: float, mode: float, high: float, law: str = "pert") -> Duration:
    """PERT is the beta law on (low, high) with that mode and the mean (low + 4·mode + high) / 6."""
    points = f"{low:g}, {mode:g}, {high:g}"
    if not 0 <= low <= mode <= high < math.inf:
        raise AdvisorError(
            f"The estimates {points} are out of order. They must satisfy "
            "0 <= optimistic <= most likely <= pessimistic."
        )
    if low == high:
        return fixed(low)
    peak = round((mode - low) / (high - low), 12)  # so that equal shapes are seen to be equal
    if law == "triangular":
        return Duration(f"triangular({points})", stats.triang, (peak,), low, high - low)
    return Duration(f"PERT({points})", stats.beta, (1 + 4 * peak, 5 - 4 * peak), low, high - low)


def _from_frozen(frozen: Any) -> Duration:
    family = frozen.dist
    shape_names = family.shapes.replace(",", " ").split() if family.shapes else []
    given = dict(zip([*shape_names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise AdvisorError("The distribution has arrays for parameters. Give each activity its own.")
    text = f"{family.name}({', '.join(f'{name}={float(value):g}' for name, value in given.items())})"
    if math.isnan(frozen.support()[0]) or not all(
        map(math.isfinite, (given.get("loc", 0), given.get("scale", 1)))
    ):
        raise AdvisorError(f"{text} is not a valid distribution. Check its parameters.")
    # Freezing copies the family, so scipy's own object is what durations can have in common.
    shared = getattr(stats, family.name, None)
    if type(shared) is type(family):
        family = shared
    shapes = tuple(float(given[name]) for name in shape_names)
    return Duration(text, family, shapes, float(given.get("loc", 0)), float(given.get("scale", 1)))
