"""Watches a run in which the generators draw for themselves, and tallies who asked for what."""

import copy
import random
import threading
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from math import inf, nan, prod
from types import FrameType
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from scipy import stats

from advisor.capture.ambient import identity
from advisor.capture.calls import Block, Call, Method, Single, block_numbers
from advisor.capture.entities import Entities
from advisor.capture.frames import Site, asking_frame, is_ours, owner_of, site_of
from advisor.capture.routing import is_transparent, route_name
from advisor.capture.seeding import Origin, Seeder
from advisor.capture.state import Replay, StateSurvey
from advisor.introspection.thresholds import Comparisons, noting
from advisor.introspection.unread import Unread

VARIED = "varied"  # in place of parameters or owners, once there have been too many to tell apart

_DEPTH = 6
_MOST_DISTINCT = 64
_MOST_SHAPES = 10_000
_FOLLOWED_DRAWS = 64  # so many are bracketed, to see whether a generator moves between them
# After so many single draws at one site, one in _THINNING stands for the rest. A prime suits most loops.
_STUDIED, _THINNING = 2000, 101
_MOST_VALUES = 20_000
_PLAIN = (str, int, float)


@dataclass(frozen=True, eq=False)
class Spot:
    """A method called at one site, through one chain of callers.

    It is looked up a dozen times for each draw, so equal ones are one object: make them with `_spot_at`.
    """

    route: str
    stack: tuple[Site, ...]


_known_spots: WeakValueDictionary[tuple[str, tuple[Site, ...]], Spot] = WeakValueDictionary()


def _spot_at(route: str, stack: tuple[Site, ...]) -> Spot:
    return _known_spots.setdefault((route, stack), Spot(route, stack))


class Signature(NamedTuple):
    """All that could tell one input's draws from another's."""

    spot: Spot
    origin: Origin
    parameters: Any
    context: Any  # the number of the object whose method drew, or else the function's plain arguments


@dataclass
class Tally:
    call: Call  # the first
    first: int  # its number among the run's calls
    calls: int = 0
    size: int = 0  # uniforms
    shapes: list[tuple[int, ...]] = field(default_factory=list)
    comparisons: Comparisons = field(default_factory=Comparisons)
    entities: Counter[int] = field(default_factory=Counter)  # the calls that were seen, by who made them
    total: float = 0.0  # of the centred draws; NaN unless all were seen and are numbers


@dataclass
class Run:
    """What was seen in one call of the model."""

    tallies: dict[Signature, Tally] = field(default_factory=dict)
    switches: Counter[Spot] = field(default_factory=Counter)  # how often the parameters changed
    owners: list[dict[str, Any]] = field(default_factory=list)  # the attributes of each that never changed
    origins: set[Origin] = field(default_factory=set)  # that were drawn from
    repeats: set[Origin] = field(default_factory=set)  # that gave a number for the second time
    strays: set[str] = field(default_factory=set)  # ambient generators that moved unobserved
    engines: set[str] = field(default_factory=set)
    calls: int = 0
    detours: int = 0  # single draws that are not plain positional calls of a common law


# Given a draw's signature, call and value, returns the value that the model is to receive.
Interference = Callable[[Signature, Call, Any], Any]


class Observer:
    """Call `begin` just before the model, and `finish` after it."""

    def __init__(
        self,
        seeder: Seeder,
        states: StateSurvey | Replay | None,
        untraced: set[Spot],
        interfere: Interference | None,
        unread: Unread | None,
    ) -> None:
        self.run = Run()
        self.busy: set[int] = set()  # threads that are inside a draw
        self.entities = Entities()
        self._seeder = seeder
        self._states = states
        self._untraced = untraced
        self._interfere = interfere
        self._unread = unread
        self._distinct: dict[tuple[Spot, str], set[Any]] = defaultdict(set)
        self._singles: dict[int, int] = defaultdict(int)  # by call site
        self._spots: dict[tuple[Any, ...], Spot] = {}  # by method and the addresses of the stack
        self._last: dict[Spot, Any] = {}
        self._owners: dict[int, tuple[int, Any]] = {}
        self._values: set[float] = set()
        self._ambient = {identity(item.generator): item for item in seeder.ambient.values()}
        self._fingerprints: dict[int, int] = {}
        seeder.engine_values = []

    def begin(self) -> None:
        self._fingerprints = {key: item.fingerprint() for key, item in self._ambient.items()}

    def finish(self) -> Run:
        for key in self._ambient:
            self._check_still(key)
        for origin, value in self._seeder.engine_values or ():
            self._note_value(origin, value)
        for number, owner in self._owners.values():
            now = _attributes(owner)
            kept = self.run.owners[number]
            self.run.owners[number] = {name: value for name, value in kept.items() if now.get(name) == value}
        return self.run

    def draw(
        self, method: Method, generator: Any, args: tuple[Any, ...], kwargs: dict[str, Any], frame: FrameType
    ) -> Any:
        thread = threading.get_ident()
        if thread in self.busy:
            return method.original(generator, *args, **kwargs)
        asking, native = asking_frame(frame), partial(method.original, generator, *args, **kwargs)
        # The names of temporary files are random, but no part of the model.
        if asking.f_globals.get("__name__") == "tempfile":
            return native()
        self.busy.add(thread)
        try:
            self._vet_engine(generator)
            origin = self._seeder.origin(generator)
            self.run.origins.add(origin)
            address = id(asking.f_code) + asking.f_lasti
            seen = self._singles[address]
            if seen > _STUDIED and seen % _THINNING:
                self._singles[address] += 1
                return native()
            call = method.read(args, kwargs) if is_transparent(method, generator, self._seeder) else None
            if call is not None:
                weight = _THINNING if seen > _STUDIED else 1
                if isinstance(call, Single):
                    self._singles[address] += 1
                    self.run.detours += weight * (not method.law or bool(kwargs.keys() - {"size"}))
                signature = self._signature(method, origin, call, asking)
                return self._observe(signature, identity(generator), call, asking, native, weight)
        finally:
            self.busy.discard(thread)
        if self._unread:
            return self._unread.draw(route_name(method, site_of(asking).name), origin, generator, native)
        # Whatever this draws through other methods is observed there, as it will be captured there.
        return native()

    def _observe(
        self,
        signature: Signature,
        key: int,
        call: Call,
        frame: FrameType,
        native: Callable[[], Any],
        weight: int,
    ) -> Any:
        origin = signature.origin
        if self._states and not origin.fixed:
            self._states.observe(signature.spot, frame)
        followed = key in self._ambient and self.run.calls < _FOLLOWED_DRAWS
        if followed:
            self._check_still(key)
        value = native()
        if followed:
            self._fingerprints[key] = self._ambient[key].fingerprint()
        tally = self._count(signature, call, weight)
        tally.entities[self.entities.current()] += 1
        tally.total += _centred_sum(call, value) if self.run.calls < _STUDIED else nan
        if _is_unrepeatable(call, value):
            self._note_value(origin, value if type(value) is float else float(value.flat[0]))
        if self._interfere:
            value = self._interfere(signature, call, value)
        if isinstance(call, Single) and call.law.support and signature.spot not in self._untraced:
            return noting(value, *call.law.support(*call.parameters), tally.comparisons)
        return value

    def _count(self, signature: Signature, call: Call, weight: int) -> Tally:
        run = self.run
        tally = run.tallies.get(signature) or run.tallies.setdefault(signature, Tally(call, run.calls))
        shape = call.shape if isinstance(call, Block) else ()
        run.calls += weight
        tally.calls += weight
        tally.size += weight * prod(shape)
        if len(tally.shapes) < _MOST_SHAPES:
            tally.shapes.append(shape)
        if self._last.setdefault(signature.spot, call.parameters) != call.parameters:
            self._last[signature.spot] = call.parameters
            run.switches[signature.spot] += 1
        return tally

    def _signature(self, method: Method, origin: Origin, call: Call, frame: FrameType) -> Signature:
        spot = self._spot(method, frame)
        parameters = self._unless_varied(spot, "parameters", call.parameters)
        return Signature(spot, origin, parameters, self._context(spot, frame))

    def _spot(self, method: Method, frame: FrameType) -> Spot:
        frames = [frame]
        while len(frames) < _DEPTH and (above := frames[-1].f_back):
            frames.append(above)
        key = (method, *[id(item.f_code) + item.f_lasti for item in frames])
        spot = self._spots.get(key)
        if spot is None:
            stack = tuple(map(site_of, [frame, *takewhile(lambda item: not is_ours(item), frames[1:])]))
            spot = self._spots[key] = _spot_at(route_name(method, stack[0].name), stack)
        return spot

    def _context(self, spot: Spot, frame: FrameType) -> Any:
        owner = owner_of(frame)
        if owner is None:
            return self._unless_varied(spot, "context", _plain_arguments(frame))
        if self._unless_varied(spot, "context", id(owner)) is VARIED:
            return VARIED
        if id(owner) not in self._owners:
            self._owners[id(owner)] = len(self.run.owners), owner
            self.run.owners.append(_attributes(owner))
        return self._owners[id(owner)][0]

    def _unless_varied(self, spot: Spot, aspect: str, value: Any) -> Any:
        seen = self._distinct[spot, aspect]
        if len(seen) < _MOST_DISTINCT:
            seen.add(value)
        return value if value in seen else VARIED

    def _check_still(self, key: int) -> None:
        if self._ambient[key].fingerprint() != self._fingerprints[key]:
            self.run.strays.add(self._ambient[key].name)

    def _note_value(self, origin: Origin, value: float) -> None:
        if value in self._values:
            self.run.repeats.add(origin)
        elif len(self._values) < _MOST_VALUES:
            self._values.add(value)

    def _vet_engine(self, generator: Any) -> None:
        name, engines = type(generator).__qualname__, self._seeder.policy.engines
        if name in engines and name not in self.run.engines:
            engines.remove(name)  # so that it draws for itself in the test
            if _makes_uniforms(generator):
                engines.append(name)
                self.run.engines.add(name)


def _centred_sum(call: Call, value: Any) -> float:
    """From the value alone, so NaN where the draw is not a number of known mean and variance."""
    try:
        if isinstance(call, Single):
            mean, sd = call.law.moments(*call.parameters)
            return (
                float((value - mean) / sd) if call.law.numeric and not call.finish and 0 < sd < inf else nan
            )
        return float(block_numbers(call, np.full(call.shape, nan), value)[1].sum())
    except (ArithmeticError, TypeError, ValueError):
        return nan


def _plain_arguments(frame: FrameType) -> tuple[Any, ...]:
    code = frame.f_code
    if not code.co_argcount:
        return ()
    given = map(frame.f_locals.get, code.co_varnames[: code.co_argcount])
    return tuple([item for item in given if type(item) in _PLAIN])


def _attributes(owner: object) -> dict[str, Any]:
    return {name: value for name, value in getattr(owner, "__dict__", {}).items() if type(value) in _PLAIN}


def _is_unrepeatable(call: Call, value: Any) -> bool:
    """Whether the same value could not come up twice by chance."""
    if isinstance(call, Single):
        if type(value) is not float or call.law.cuts:
            return False
        mean, sd = call.law.moments(*call.parameters)
        # A law that piles up at one end, such as a gamma of small shape, repeats its end.
        return bool(sd > 1e-3 * abs(mean)) and value != round(value, 9)
    if not (isinstance(value, np.ndarray) and value.dtype == float and value.size > 1 and call.parameters):
        return False
    return (
        value.flat[0] != value.flat[1]
        and value.flat[0] != round(value.flat[0], 9)
        and not call.summarise().discrete
    )


def _makes_uniforms(engine: random.Random) -> bool:
    """Whether a copy's numbers look independent and uniform. A scripted or tilted generator is left alone."""
    try:
        twin = copy.deepcopy(engine)
        numbers = np.array([twin.random() for _ in range(2000)], float)
    except Exception:
        return False
    even = stats.kstest(numbers, "uniform", method="asymp").pvalue > 1e-9 and len(set(numbers)) > 1900
    return bool(even and abs(np.corrcoef(numbers[1:], numbers[:-1])[0, 1]) < 0.14)
