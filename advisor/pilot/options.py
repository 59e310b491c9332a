"""The variants of techniques that a user may insist on."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.goal import whole_number

_FITTINGS = ("pilot", "sample", "jackknife")
_ALLOCATIONS = ("proportional", "optimal")


@dataclass(frozen=True)
class Options:
    """None leaves the choice to the pilot."""

    b: float | tuple[float, ...] | str | None = None
    controls: tuple[str, ...] | None = None
    allocation: str | None = None
    points: int | None = None
    form: Callable[[float, float], float] | None = None

    @property
    def given(self) -> list[str]:
        return [item.name for item in fields(self) if getattr(self, item.name) is not None]


def parse_options(given: Mapping[str, Any] | None) -> Options:
    given = {} if given is None else given
    keys = [item.name for item in fields(Options)]
    if not isinstance(given, Mapping):
        raise AdvisorError(f"options must be a mapping, with keys from: {', '.join(keys)}.")
    for key in given:
        if key not in keys:
            raise AdvisorError(f"There is no option {key!r}. The options are: {', '.join(keys)}.")
    allocation, points = given.get("allocation"), given.get("points")
    if allocation not in (None, *_ALLOCATIONS):
        raise AdvisorError(f"allocation is {allocation!r}. Give 'proportional' or 'optimal'.")
    points = None if points is None else whole_number("points", points, least=2)
    b, form = _coefficient(given.get("b")), given.get("form")
    if form is not None and not callable(form):
        raise AdvisorError(
            f"form is {form!r}. Give a function h(s1, s2) of the estimate and a control's average."
        )
    if form is not None and b not in (None, "jackknife"):
        raise AdvisorError("A form has no coefficient b of its own. Beside form, b can only be 'jackknife'.")
    return Options(b, _names(given.get("controls")), allocation, points, form)


def _coefficient(b: Any) -> float | tuple[float, ...] | str | None:
    if b is None or (isinstance(b, str) and b in _FITTINGS):
        return b
    if isinstance(b, Real) and math.isfinite(b):
        return float(b)
    if isinstance(b, list | tuple) and b and all(isinstance(one, Real) and math.isfinite(one) for one in b):
        return tuple(map(float, b))
    raise AdvisorError(
        f"b is {b!r}. Give a number, a polynomial's coefficients, or one of: {', '.join(_FITTINGS)}."
    )


def _names(controls: Any) -> tuple[str, ...] | None:
    if controls is None:
        return None
    names = [controls] if isinstance(controls, str) else controls
    if not isinstance(names, Sequence) or not names or not all(isinstance(name, str) for name in names):
        raise AdvisorError(f"controls is {controls!r}. Give a list of names of inputs or outputs.")
    return tuple(names)
