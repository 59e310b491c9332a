"""Forms h(s₁, s₂) of a control-variate estimator (EI), after Nelson (1987).

s₁ is the crude estimator of θ, and s₂ a control with known mean α. To first order every form acts as the
linear control s₁ − b(s₂ − α) with b = −∂h/∂s₂, so forms differ in their bounds, their bias and what must be
estimated. Outside its domain a form gives NaN.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from advisor.errors import AdvisorError

Form: TypeAlias = Callable[[float, float], float]

_STEP = 0.01  # of a standard deviation, in finite differences
_REACH = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0)  # standard deviations at which a user's form is tried


@dataclass(frozen=True)
class Moments:
    """The means, variances and covariance of the estimators s₁ and s₂ (not of single runs)."""

    theta: float
    alpha: float
    crude_variance: float
    control_variance: float
    covariance: float

    @property
    def coefficient(self) -> float:
        """β* = C/V₂, the best multiplier of the linear control."""
        return self.covariance / self.control_variance if self.control_variance > 0 else 0.0


@dataclass(frozen=True)
class Polynomial:
    """h = s₁ − Σ b_k (s₂ − α)^k, from k = 1. One coefficient gives the linear control (eq. 3).

    Later terms leave the first-order variance alone, and b₂ adds −b₂V₂ to the bias.
    """

    alpha: float
    coefficients: tuple[float, ...] = (1.0,)

    def __call__(self, s1: float, s2: float) -> float:
        return s1 - sum(b * (s2 - self.alpha) ** k for k, b in enumerate(self.coefficients, start=1))


@dataclass(frozen=True)
class Ratio:
    """h = s₁ (α/s₂)^m (eq. 4; eq. 8 writes m as 1/β). It needs s₂ and α of one sign."""

    alpha: float
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        _require_nonzero(self.alpha, "ratio")

    def __call__(self, s1: float, s2: float) -> float:
        return s1 * _power(s2 / self.alpha, -self.multiplier)

    @classmethod
    def optimal(cls, moments: Moments) -> "Ratio":
        """m* = αC / (θV₂), which gives the variance (1 − ρ²)V₁."""
        return cls(
            moments.alpha, moments.coefficient * moments.alpha / moments.theta if moments.theta else 0.0
        )


@dataclass(frozen=True)
class Power:
    """h = s₁^((s₂/α)^m) (eq. 10), which stays in [0, 1] with s₁. It needs s₂ and α of one sign."""

    alpha: float
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        _require_nonzero(self.alpha, "power")

    def __call__(self, s1: float, s2: float) -> float:
        exponent = _power(s2 / self.alpha, self.multiplier)
        return math.pow(s1, exponent) if 0 <= s1 <= 1 else math.nan

    @classmethod
    def oriented(cls, moments: Moments) -> "Power":
        """No multiplier, but the exponent is turned over to α/s₂ if s₁ and s₂/α are negatively correlated."""
        return cls(moments.alpha, -1.0 if moments.covariance * moments.alpha < 0 else 1.0)

    @classmethod
    def optimal(cls, moments: Moments) -> "Power":
        """m* = −αC / (θ ln θ V₂) (eq. 12). At θ = 0 or 1 no exponent changes the estimate."""
        if not 0 < moments.theta < 1:
            return cls(moments.alpha, 0.0)
        return cls(
            moments.alpha, -moments.coefficient * moments.alpha / (moments.theta * math.log(moments.theta))
        )


def least_correlation(h: Form, moments: Moments) -> float:
    """The correlation ½·b·√(V₂/V₁) that ρ must pass, going away from 0, for h to beat s₁ (eq. 7).

    For the ratio b = θ/α, and for the power b = −θ ln θ / α (eq. 11).
    """
    if moments.crude_variance <= 0:
        return math.inf
    return _coefficient(h, moments) / 2 * math.sqrt(moments.control_variance / moments.crude_variance)


def helps(h: Form, moments: Moments) -> bool:
    """Whether h has less variance than s₁, to first order: b²V₂ < 2bC, which is eq. 7."""
    return beats(h, Polynomial(moments.alpha, ()), moments)


def beats(h: Form, other: Form, moments: Moments) -> bool:
    """Whether h has less variance than `other`, to first order: its b is the nearer to β* (eq. 6).

    So the ratio beats the linear control with b = 1 when θ/α < 1 and β* < (1 + θ/α)/2. The paper omits the
    latter.
    """
    best = moments.coefficient
    return abs(_coefficient(h, moments) - best) < abs(_coefficient(other, moments) - best)


def check_form(h: Form, theta: float, alpha: float, spreads: tuple[float, float]) -> None:
    """Refuses a form that breaks P3, P4 or P5 within three `spreads`, the standard errors of s₁ and s₂.

    Beyond one spread the form may be undefined, as the power is above s₁ = 1.
    """
    tolerance = 1e-9 * abs(theta) + 1e-6 * spreads[0]
    centre = _tried(h, theta, alpha, required=True)
    if abs(centre - theta) > tolerance:
        raise AdvisorError(
            f"The form changes an answer that is right: h({theta:.6g}, {alpha:.6g}) gives {centre:.6g} "
            f"(property P3). Make it return s1 when s2 equals the control's mean, {alpha:.6g}."
        )
    for distance in (0.0, *_REACH, *(-reach for reach in _REACH)):
        s1 = theta + distance * spreads[0]
        value = _tried(h, s1, alpha, required=abs(distance) < 1)
        if abs(value - s1) > tolerance:
            raise AdvisorError(
                f"The form corrects without cause: h({s1:.6g}, {alpha:.6g}) gives {value:.6g} "
                f"(property P4). Make it return s1 whenever s2 equals the control's mean, {alpha:.6g}."
            )
        for step in (spreads[1], -spreads[1]):
            _check_growth(h, s1, alpha, step, tolerance, near=abs(distance) < 1)


def _check_growth(h: Form, s1: float, alpha: float, step: float, tolerance: float, near: bool) -> None:
    controls = [alpha + reach * step for reach in _REACH]
    sizes = [abs(_tried(h, s1, s2, near and r < 1) - s1) for s2, r in zip(controls, _REACH, strict=True)]
    for (inner, before), (outer, after) in pairwise(zip(controls, sizes, strict=True)):
        if after < before - tolerance:
            raise AdvisorError(
                f"The form corrects less as s2 strays further from its mean {alpha:.6g}: by {before:.3g} "
                f"at {inner:.6g}, but by {after:.3g} at {outer:.6g} (property P5). The correction must grow "
                "with the distance, as in s1 - b * (s2 - mean)."
            )


def _tried(h: Form, s1: float, s2: float, required: bool) -> float:
    """h(s₁, s₂), or NaN where it is undefined and need not be defined."""
    try:
        with np.errstate(all="ignore"):
            value = float(h(s1, s2))
        problem = "" if math.isfinite(value) else f"it gives {value}"
    except Exception as error:  # the user's own code can raise anything
        value, problem = math.nan, f"{type(error).__name__}: {error}"
    if problem and required:
        raise AdvisorError(
            f"The form fails at h({s1:.6g}, {s2:.6g}): {problem}. It must take the crude estimate and the "
            "control's average, and return one finite number."
        )
    return math.nan if problem else value


def _coefficient(h: Form, moments: Moments) -> float:
    """b = −∂h/∂s₂ at (θ, α)."""
    step = _STEP * math.sqrt(moments.control_variance)
    fall = h(moments.theta, moments.alpha - step) - h(moments.theta, moments.alpha + step)
    return fall / (2 * step) if step else 0.0


def _power(base: float, exponent: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.float64(base) ** exponent) if base > 0 else math.nan


def _require_nonzero(alpha: float, form: str) -> None:
    if alpha == 0:
        raise AdvisorError(
            f"The {form} form divides by the control's mean, which is 0. Use the linear control (CV), or a "
            "control whose mean is not 0."
        )
