"""Sends each draw to its input's stream, by the routes that the survey learned.

A route is an input's key, or a fork: `{"by": what, "detail": ..., "to": {label: route}}`. The label "" takes
any caller beyond the model's own frames. Any route is valid, because it depends only on what is known
before the draw.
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


Selector = Callable[[Any, Any, FrameType], Outlet]  # of a draw's generator, parameters and frame


def route_name(method: Method, site_name: str) -> str:
    return f"{site_name} {method.name}"


@lru_cache(maxsize=4096)
def parameter_label(parameters: Any) -> str:
    if isinstance(parameters, tuple):
        return f"({', '.join(parameter_label(item) for item in parameters if item is not None)})"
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
        self._direct = direct
        self._known: dict[tuple[int, Method], tuple[Any, Any]] = {}  # a route, and the code that keeps its id

    def draw(
        self, method: Method, generator: Any, args: tuple[Any, ...], kwargs: dict[str, Any], frame: FrameType
    ) -> Any:
        seeder = self._seeder
        if (seeder.captures_all or seeder.captures(generator)) and is_transparent(method, generator, seeder):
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
            known = self._known[address, method] = (
                self._compile(self._routes.get(name, name), name),
                frame.f_code,
            )
            if self._direct and self._seeder.captures_all and immediate and method.law:
                method.direct[address] = known[0]
        found: Outlet | Selector = known[0]
        return found(generator, call.parameters, frame) if callable(found) else found

    def _compile(self, route: Any, name: str) -> "Outlet | Selector":
        if isinstance(route, str):
            return self._outlet(route)
        label = self._labeller(route["by"], route["detail"])
        branches = {key: self._compile(branch, name) for key, branch in route["to"].items()}

        def select(generator: Any, parameters: Any, frame: FrameType) -> Outlet:
            # What the survey never saw has a stream of its own, which is not an input.
            found = (
                branches.get(label(generator, parameters, frame)) or branches.get("") or self._outlet(name)
            )
            return found(generator, parameters, frame) if callable(found) else found

        return select

    def _labeller(self, by: str, detail: Any) -> Callable[[Any, Any, FrameType], str]:
        if by == "caller":
            return lambda generator, parameters, frame: caller(frame, detail)
        if by == "parameters":
            return lambda generator, parameters, frame: parameter_label(parameters)
        if by == "generator":
            return lambda generator, parameters, frame: self._seeder.origin(generator).label
        return lambda generator, parameters, frame: attribute_label(owner_of(frame), detail)
