"""What a model asks of a generator, restated as a function of uniforms."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from advisor.space.arrays import Floats

NUMBERS = frozenset({int, float, bool, np.float64, np.float32, np.int64, np.int32})
MOST_INTERVALS = 10

Moments: TypeAlias = tuple[Any, Any]  # mean and sd: numbers or arrays, and NaN where there is none
Cuts: TypeAlias = tuple[tuple[float, ...], tuple[str, ...]]  # and the value in each interval, in words
NO_MOMENTS: Moments = (math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Law:
    """A law for single draws. Each function takes the law's parameters, after any argument of its own."""

    invert: Callable[..., Any]  # of a uniform; raises if the parameters are not valid
    moments: Callable[..., Moments]
    describe: Callable[..., str]
    cuts: Callable[..., Cuts] | None = None  # for a discrete law
    support: Callable[..., tuple[float, float]] | None = None  # [low, high), for a uniform law
    numeric: bool = True  # False when what is drawn is only a position in a list


class Single(NamedTuple):
    """A call that takes one uniform."""

    law: Law
    parameters: tuple[Any, ...]  # immutable, as they are read after the run
    finish: Callable[[Any], Any] | None = None  # from the law's value to what the model receives


class Summary(NamedTuple):
    """A call's law, as the survey reports it."""

    description: str
    mean: float | None = None
    discrete: bool = False
    cuts: Cuts = ((), ())


class Block(NamedTuple):
    """A call that takes an array of uniforms."""

    shape: tuple[int, ...]
    invert: Callable[[Floats], tuple[Any, Any]]  # what the model receives, and its numbers if it has any
    summarise: Callable[[], Summary]
    centre: Callable[[Floats, Floats], Floats] | None = None  # of the uniforms and those numbers
    parameters: tuple[Any, ...] | None = None  # when they are plain numbers
    elementwise: bool = True  # each element of the result comes from the uniform in its place


Call: TypeAlias = Single | Block


@dataclass(eq=False)
class Method:
    """A generator's method that can be captured."""

    name: str
    original: Callable[..., Any]  # unbound
    parse: Callable[..., Call | None]  # takes the method's arguments; None if this use cannot be captured
    law: Law | None = None  # when plain positional arguments are exactly this law's parameters
    arity: int = 0  # the most of those that it takes
    # By call site, the stream that takes such calls, or a function to select it. Empty outside a capture.
    direct: dict[int, Any] = field(default_factory=dict)

    def read(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Call | None:
        try:
            return self.parse(*args, **kwargs)
        except Exception:  # the generator itself will accept the arguments, or say what is wrong with them
            return None


def summarise(call: Call) -> Summary:
    if isinstance(call, Block):
        return call.summarise()
    law, parameters, _ = call
    mean = float(law.moments(*parameters)[0])
    cuts = law.cuts(*parameters) if law.cuts else ((), ())
    return Summary(law.describe(*parameters), mean if math.isfinite(mean) else None, bool(law.cuts), cuts)


def as_floats(numbers: Sequence[Any]) -> Floats:
    """A read-only array. Packing is several times quicker than any of numpy's ways to read a list."""
    return np.frombuffer(struct.Struct(f"{len(numbers)}d").pack(*numbers))


def standardise(values: Floats, mean: Any, sd: Any) -> Floats:
    """(value − mean) / sd, and NaN where the law has no variance."""
    with np.errstate(all="ignore"):
        centred: Floats = (values - mean) / np.where((sd > 0) & np.isfinite(sd), sd, np.nan)
    return centred


def fill_centred(centred: Floats, uniforms: Floats) -> Floats:
    """Puts the uniform's own centred value where a draw has none."""
    missing = ~np.isfinite(centred)
    return np.where(missing, (uniforms - 0.5) * math.sqrt(12), centred) if missing.any() else centred


def block_numbers(block: Block, uniforms: Floats, numbers: Any) -> tuple[Floats, Floats]:
    """A block's values and centred values. They are copies, since the model may overwrite its array."""
    if numbers is None or block.centre is None:
        return np.full(block.shape, np.nan), np.full(block.shape, np.nan)
    values = np.array(numbers, float).reshape(block.shape)
    return values, np.asarray(block.centre(uniforms, values))


def merged_cuts(cumulative: Sequence[float], label: Callable[[int], str]) -> Cuts:
    """Cuts between outcomes with these cumulative probabilities, merged to a few likely intervals."""
    ends = np.asarray(cumulative, float)
    possible = np.flatnonzero(np.diff(ends, prepend=0.0) > 1e-12)
    lasts = possible
    if len(possible) > MOST_INTERVALS:
        levels = np.arange(1, MOST_INTERVALS) / MOST_INTERVALS - 1e-9
        inner = np.minimum(np.searchsorted(ends[possible], levels), len(possible) - 1)
        lasts = np.union1d(possible[inner], possible[-1:])
    firsts = [possible[0], *possible[np.searchsorted(possible, lasts[:-1]) + 1]]
    labels = [
        label(a) if a == b else f"{label(a)} to {label(b)}"
        for a, b in zip(map(int, firsts), map(int, lasts), strict=True)
    ]
    return tuple(ends[lasts[:-1]].tolist()), tuple(labels)


def shape_of(size: Any) -> tuple[int, ...]:
    """numpy's `size` argument as a shape. Raises if it is not one."""
    return np.broadcast_shapes(size if np.ndim(size) == 0 else tuple(size))
