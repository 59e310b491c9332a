"""The few numbers that are read before each of an input's draws, and the fast way to read them."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from keyword import iskeyword
from types import FrameType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from advisor.capture.calls import as_floats
from advisor.capture.state_paths import (
    MISSING,
    NUMBERS,
    Key,
    Path,
    container_base,
    descend,
    follow,
    is_plain_field,
    measure,
    scope_of,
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

    def columns(self, readings: list[Any]) -> Floats:
        """From readings laid end to end, a row for each and a column for each name."""
        width = len(self.probes)
        raw = [_finite(readings[j::width], probe.sized) for j, probe in enumerate(self.probes)]
        table = np.zeros((len(self.names), len(readings) // width))
        for row, pairs in zip(table, self.sums, strict=True):
            for probe, sign in pairs:
                (np.add if sign > 0 else np.subtract)(row, raw[probe], out=row)
        return table.T


class Binder:
    """Makes a watch's reader for each replication, from the frame of the input's first draw in it.

    How a probe is read depends only on the type of the object that holds it, so that is worked out once.
    """

    def __init__(self, watch: Watch) -> None:
        self._probes = watch.probes
        self._scopes = list(dict.fromkeys(probe.path[:2] for probe in watch.probes))
        self._routes = [
            (self._scopes.index(probe.path[:2]), probe.path.keys[: probe.anchor]) for probe in watch.probes
        ]
        self._makers: dict[tuple[Any, ...], Callable[..., Reader]] = {}

    def bind(self, frame: FrameType) -> Reader:
        scopes = [scope_of(frame, *scope) for scope in self._scopes]
        holders = [
            descend(scopes[at].get(str(keys[0]), MISSING), keys[1:]) if keys else MISSING
            for at, keys in self._routes
        ]
        kinds = tuple(map(type, holders))
        if kinds not in self._makers:
            self._makers[kinds] = self._maker(kinds)
        return self._makers[kinds](*holders)

    def _maker(self, kinds: tuple[type, ...]) -> Callable[..., Reader]:
        forms, details = zip(*map(_shortcut, self._probes, kinds), strict=True)
        places = tuple(at for at, _ in self._routes)
        return _compile(forms, places)(self._read_slowly, self._scopes, *details)

    def _read_slowly(self, frame: FrameType) -> tuple[float, ...]:
        return tuple(_read(probe.path, frame) for probe in self._probes)


def _finite(numbers: Sequence[Any], sized: bool) -> NDArray[Any]:
    """One probe's readings as an array. What is not a finite number counts as zero."""
    if sized:  # a length most often fits in a byte
        with suppress(TypeError, ValueError):
            return np.frombuffer(bytearray(numbers), np.uint8)
    # Packing would call a stranger's `__float__`.
    if NUMBERS.issuperset(map(type, numbers)):
        with suppress(OverflowError, struct.error):
            array = as_floats(numbers)
            within = np.abs(array) < _LARGEST
            return array if within.all() else np.where(within, array, 0.0)
    return as_floats([x if type(x) in NUMBERS and abs(x) < _LARGEST else 0.0 for x in numbers])


def _read(path: Path, frame: FrameType) -> Any:
    try:
        return measure(follow(path, frame)) or 0
    except Exception:  # whatever the model keeps, reading must not stop it
        return 0.0


def _shortcut(probe: Probe, kind: Any) -> tuple[str, Any]:
    """The cheapest safe expression for a probe, and what it calls {b}.

    Its lasting holder, of this `kind`, is {a}. If it has none, {names} are the variables that it starts from.
    """
    path = probe.path
    rest = path.keys[probe.anchor :]
    base = container_base(kind)
    if not probe.anchor:
        if len(rest) > 1:
            return "measure(descend({names}.get({b}[0]), {b}[1])) or 0", (rest[0], rest[1:])
        return ("measure({names}.get({b})) or 0" if probe.sized else "{names}.get({b}, 0.0)"), rest[0]
    if kind is type(MISSING) or not (rest or base):
        return "read({b}, frame)", path
    if not rest:
        return ("len({a})", None) if kind is base else ("{b}({a})", base.__len__)
    if len(rest) == 1 and not probe.sized:
        if kind in (dict, list):
            return "{a}[{b}]", rest[0]
        if _is_identifier(rest[0]) and is_plain_field(kind, rest[0]):
            return f"{{a}}.{rest[0]}", None
    return "measure(descend({a}, {b})) or 0", rest


def _is_identifier(key: Key) -> bool:
    return isinstance(key, str) and key.isascii() and key.isidentifier() and not iskeyword(key)


@lru_cache(maxsize=256)
def _compile(forms: tuple[str, ...], places: tuple[int, ...]) -> Callable[..., Callable[..., Reader]]:
    """Writes a reader as one expression, which is several times faster than a loop over probes.

    The source is made of the fixed forms above. Any key but a plain identifier reaches it as an argument.
    """
    holders, details = (", ".join(f"{letter}{i}" for i in range(len(forms))) for letter in "ab")
    terms = [form.format(a=f"a{i}", b=f"b{i}", names=f"names{places[i]}") for i, form in enumerate(forms)]
    opened = sorted({at for form, at in zip(forms, places, strict=True) if "{names}" in form})
    source = f"""
def prepare(slowly, scopes, {details}):
    {"; ".join(f"function{at}, scope{at} = scopes[{at}]" for at in opened)}
    def bind({holders}):
        def reader(frame):
            try:
                {"; ".join(f"names{at} = scope_of(frame, function{at}, scope{at})" for at in opened)}
                return ({", ".join(terms)},)
            except Exception:
                return slowly(frame)
        return reader
    return bind
"""
    namespace: dict[str, Any] = {"measure": measure, "descend": descend, "read": _read, "scope_of": scope_of}
    exec(source, namespace)
    return namespace["prepare"]  # type: ignore[no-any-return]
