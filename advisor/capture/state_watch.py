"""The few numbers that are read before each of an input's draws, and the fast way to read them."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap
from operator import itemgetter
from types import FrameType
from typing import Any, TypeAlias

import numpy as np

from advisor.capture.state_paths import (
    MISSING,
    NUMBERS,
    Path,
    container_base,
    descend,
    follow,
    is_plain_field,
    measure,
)
from advisor.space.arrays import Floats

Reader: TypeAlias = Callable[[FrameType], tuple[float, ...]]

_LARGEST = 1e100


@dataclass(frozen=True)
class Probe:
    """One number to read."""

    path: Path
    anchor: int  # this many of the path's keys lead to an object that lasts the whole run
    sized: bool  # the number is a container's length


@dataclass(frozen=True)
class Watch:
    """An input's states. Each is a signed sum of probes, such as those waiting plus those in service."""

    names: tuple[str, ...] = ()
    clock: int | None = None
    probes: tuple[Probe, ...] = ()
    sums: tuple[tuple[tuple[int, int], ...], ...] = ()  # for each name, pairs of (probe, sign)

    def to_json(self) -> dict[str, Any]:
        return {
            "names": list(self.names),
            "clock": self.clock,
            "probes": [[*p.path[:2], list(p.path.keys), p.anchor, p.sized] for p in self.probes],
            "sums": [[list(pair) for pair in pairs] for pairs in self.sums],
        }

    @classmethod
    def from_json(cls, data: Any) -> "Watch":
        probes = tuple(
            Probe(Path(function, scope, tuple(keys)), int(anchor), bool(sized))
            for function, scope, keys, anchor, sized in data["probes"]
        )
        sums = tuple(tuple((int(probe), int(sign)) for probe, sign in pairs) for pairs in data["sums"])
        return cls(tuple(data["names"]), data["clock"], probes, sums)

    def bind(self, frame: FrameType) -> Reader:
        """The reader for one replication, from the frame of the input's first draw in it."""
        forms, arguments = [], []
        for probe in self.probes:
            form, first, second = _shortcut(probe, frame)
            forms.append(form)
            arguments += [first, second]
        return _compile(tuple(forms))(self._read_slowly, frame.f_code, *arguments)

    def columns(self, readings: Sequence[tuple[float, ...]]) -> Floats:
        """A row for each reading and a column for each name. What is not a finite number counts as zero."""
        width = len(self.probes)
        # Packing would call a stranger's `__float__`. What a length's probe returns is always a number.
        unchecked = [j for j, probe in enumerate(self.probes) if not probe.sized]
        if not all(NUMBERS.issuperset(map(type, map(itemgetter(j), readings))) for j in unchecked):
            readings = _cleaned(readings)
        pack = struct.Struct(f"{width}d").pack
        try:
            packed = b"".join(starmap(pack, readings))
        except (OverflowError, struct.error):
            packed = b"".join(starmap(pack, _cleaned(readings)))
        raw = np.frombuffer(packed).reshape(len(readings), width)
        if not np.abs(raw).max(initial=0.0) < _LARGEST:
            raw = np.where(np.abs(raw) < _LARGEST, raw, 0.0)
        table = np.zeros((len(self.names), len(readings)))
        for row, pairs in zip(table, self.sums, strict=True):
            for probe, sign in pairs:
                row += sign * raw[:, probe]
        return table.T

    def _read_slowly(self, frame: FrameType) -> tuple[float, ...]:
        return tuple(_read(probe.path, frame) for probe in self.probes)


def _cleaned(readings: Sequence[tuple[float, ...]]) -> list[tuple[float, ...]]:
    return [
        tuple(value if type(value) in NUMBERS and abs(value) < _LARGEST else 0.0 for value in reading)
        for reading in readings
    ]


def _read(path: Path, frame: FrameType) -> Any:
    try:
        return measure(follow(path, frame, len(path.keys))) or 0.0
    except Exception:  # whatever the model keeps, reading must not stop it
        return 0.0


def _shortcut(probe: Probe, frame: FrameType) -> tuple[str, Any, Any]:
    """The cheapest safe expression for a probe, and the two objects that it calls {a} and {b}."""
    path = probe.path
    rest = path.keys[probe.anchor :]
    if probe.anchor:
        holder = follow(path, frame, probe.anchor)
    elif path.function != frame.f_code.co_qualname:
        holder = MISSING
    elif path.scope == "global":
        holder = frame.f_globals
    elif len(rest) > 1:
        return "measure(descend(names.get({a}), {b})) or 0.0", rest[0], rest[1:]
    else:
        return ("measure(names.get({a})) or 0.0" if probe.sized else "names.get({a}, 0.0)"), rest[0], None
    kind: Any = type(holder)
    base = container_base(kind)
    if holder is MISSING or not (rest or base):
        return "read({a}, frame)", path, None
    if not rest:
        return ("len({a})", holder, None) if kind is base else ("{b}({a})", holder, base.__len__)
    if len(rest) == 1 and not probe.sized:
        if kind in (dict, list):
            return "{a}[{b}]", holder, rest[0]
        if isinstance(rest[0], str) and is_plain_field(kind, rest[0]):
            return "getattr({a}, {b})", holder, rest[0]
    return "measure(descend({a}, {b})) or 0.0", holder, rest


@lru_cache(maxsize=256)
def _compile(forms: tuple[str, ...]) -> Callable[..., Reader]:
    """Writes a reader as one expression, which is several times faster than a loop over probes.

    The source is made of the fixed forms above. Names and keys reach it only as arguments.
    """
    parameters = "".join(f", a{i}, b{i}" for i in range(len(forms)))
    terms = "".join(form.format(a=f"a{i}", b=f"b{i}") + ", " for i, form in enumerate(forms))
    prelude = "if frame.f_code is not code: return slowly(frame)\n            names = frame.f_locals"
    source = f"""
def bind(slowly, code{parameters}):
    def reader(frame):
        try:
            {prelude if "names" in terms else ""}
            return ({terms})
        except Exception:
            return slowly(frame)
    return reader
"""
    namespace: dict[str, Any] = {"measure": measure, "descend": descend, "read": _read}
    exec(source, namespace)
    return namespace["bind"]  # type: ignore[no-any-return]
