"""How much precision is wanted, and what may be spent on it."""

import math
import operator
from dataclasses import dataclass, replace
from numbers import Real

from advisor.errors import AdvisorError

LEAST_BUDGET = 10
_DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class Goal:
    """Beside a precision, `n` and `seconds` are caps. `stop_after` replays a time limit exactly."""

    n: int | None = None
    half_width: float | None = None
    rel_error: float | None = None
    seconds: float | None = None
    confidence: float = 0.95
    stop_after: int | None = None

    def __post_init__(self) -> None:
        for name in ("half_width", "rel_error", "seconds"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive_number(name, getattr(self, name)))
        if self.n is not None:
            object.__setattr__(self, "n", whole_number("n", self.n, least=0))
            if self.n < LEAST_BUDGET:
                raise AdvisorError(
                    f"A budget of n={self.n} is too small to look at the model and give an interval. "
                    f"Allow at least {LEAST_BUDGET} runs; 100 or more leave room to reduce the variance."
                )
        if self.stop_after is not None:
            object.__setattr__(self, "stop_after", whole_number("stop_after", self.stop_after, least=1))
        if not isinstance(self.confidence, Real) or not 0.5 <= self.confidence < 1:
            raise AdvisorError(
                f"confidence is {self.confidence!r}. Give a fraction from 0.5 to below 1, such as 0.95."
            )
        if self.half_width is not None and self.rel_error is not None:
            raise AdvisorError("half_width and rel_error both set the precision. Give one of them.")
        if self.rel_error is not None and self.rel_error >= 1:
            raise AdvisorError(f"rel_error is {self.rel_error:g}. Give a fraction below 1: 0.01 means ±1%.")

    @property
    def has_precision(self) -> bool:
        return self.half_width is not None or self.rel_error is not None

    @property
    def is_capped(self) -> bool:
        return self.n is not None or self.seconds is not None

    @property
    def is_stated(self) -> bool:
        return self.has_precision or self.is_capped

    def or_default(self, n: int) -> "Goal":
        return self if self.is_stated else replace(self, n=n, seconds=_DEFAULT_SECONDS)

    def tolerance(self, value: float) -> float:
        """The half-width that is good enough for an estimate near `value`."""
        if self.rel_error is not None:
            return self.rel_error * abs(value)
        return self.half_width or math.inf

    def __str__(self) -> str:
        limits = [f"{self.n:,} runs"] if self.n else []
        limits += [f"{self.seconds:g} s"] if self.seconds else []
        if not self.has_precision:
            return " or ".join(limits)
        precision = f"±{self.half_width:g}" if self.rel_error is None else f"±{100 * self.rel_error:g}%"
        return f"{precision} within {' or '.join(limits)}" if limits else precision


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise AdvisorError(f"{name} is {value!r}. Give a number above zero.")
    return float(value)


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise AdvisorError(f"{name} is {value!r}. Give a whole number, {least} or more.")
    return operator.index(math.floor(value))
