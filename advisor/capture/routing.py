"""Sends each draw to its input's stream, by the routes that the survey learned.

A route is an input's key, or a fork: `{"by": what, "detail": ..., "to": {label: route}}`. Any route is valid,
because it depends only on what is known before the draw.
"""

import random
from collections.abc import Callable, Mapping
from functools import lru_cache
from types import FrameType
from typing import Any, Protocol

from advisor.capture.calls import NUMBERS, Call, Method
from advisor.capture.frames import asking_frame, caller, owner_of, site_of
from advisor.capture.seeding import Seeder
from advisor.capture.stdlib_methods import RANDOM


class Outlet(Protocol):
    """A stream, as the router sees it."""

    def draw(self, call: Call, frame: FrameType) -> Any: ...


def route_name(method: Method, site_name: str) -> str:
    return f"{site_name} {method.name}"


@lru_cache(maxsize=4096)
def parameter_label(parameters: Any) -> str:
    if isinstance(parameters, tuple):
        return f"({', '.join(map(parameter_label, parameters))})"
    return str(float(parameters) if type(parameters) in NUMBERS else parameters)


def attribute_label(owner: object, name: str) -> str:
    return str(getattr(owner, "__dict__", {}).get(name))


def is_transparent(method: Method, generator: Any, seeder: Seeder) -> bool:
    """Whether the method has its usual law. It need not, in a subclass that makes uniforms in its own way."""
    kind = type(generator)
    if kind is random.Random or method is RANDOM or not issubclass(kind, random.Random):
        return True
    return kind.random is random.Random.random or kind.__qualname__ in seeder.policy.engines


class Router:
    """Listens to a model's draws. `outlet` gives the stream for an input's key, or for any other name."""

    def __init__(
        self, routes: Mapping[str, Any], outlet: Callable[[str], Outlet], seeder: Seeder, direct: bool
    ) -> None:
        self._routes = routes
        self._outlet = outlet
        self._seeder = seeder
        self._captures_all = seeder.policy.captures_all
        self._direct = direct and self._captures_all
        self._known: dict[tuple[int, Method], tuple[Any, Any]] = {}  # a route, and the code that keeps its id

    def draw(
        self, method: Method, generator: Any, args: tuple[Any, ...], kwargs: dict[str, Any], frame: FrameType
    ) -> Any:
        seeder = self._seeder
        if (self._captures_all or seeder.captures(generator)) and is_transparent(method, generator, seeder):
            call = method.read(args, kwargs)
            if call is not None:
                asking = asking_frame(frame)
                stream = self._find(method, generator, call, asking, asking is frame)
                try:
                    return stream.draw(call, asking)
                except Exception:  # the generator itself will draw, or say what is wrong
                    pass
        return method.original(generator, *args, **kwargs)

    def _find(self, method: Method, generator: Any, call: Call, frame: FrameType, immediate: bool) -> Outlet:
        address = id(frame.f_code) + frame.f_lasti
        known = self._known.get((address, method))
        if known is None:
            name = route_name(method, site_of(frame).name)
            known = self._known[address, method] = self._routes.get(name, name), frame.f_code
            if self._direct and immediate and type(known[0]) is str:
                method.direct[address] = self._outlet(known[0])
        route = known[0]
        while type(route) is not str:
            label = self._label(route["by"], route["detail"], generator, call, frame)
            # What the survey never saw has a stream of its own, which is not an input.
            route = route["to"].get(label) or route_name(method, site_of(frame).name)
        return self._outlet(route)

    def _label(self, by: str, detail: Any, generator: Any, call: Call, frame: FrameType) -> str:
        if by == "caller":
            return caller(frame, detail)
        if by == "parameters":
            return parameter_label(call.parameters)
        if by == "generator":
            return self._seeder.origin(generator).label
        return attribute_label(owner_of(frame), detail)
