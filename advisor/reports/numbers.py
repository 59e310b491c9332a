"""Numbers, rounded to their precision."""

import math

from advisor.procedure.result import Estimate

_SMALL = 1e-4  # below this, a number has an exponent


def to_precision(value: float, half_width: float) -> str:
    """Keeps the digits that two significant figures of the half-width justify."""
    if not math.isfinite(value):
        return "none" if math.isnan(value) else f"{value}"
    if not 0 < half_width < math.inf:
        return f"{value:.10g}"
    last = math.floor(math.log10(half_width)) - 1
    size = max(abs(value), half_width)
    if size < _SMALL or size >= 1e15:
        return (
            f"{value:.{max(0, math.floor(math.log10(abs(value) or half_width)) - last)}e}" if value else "0"
        )
    return f"{round(value, -last) + 0.0:,.{min(max(0, -last), 15)}f}"


def margin_of(value: float, half_width: float) -> str:
    """Without an exponent where the value has none, so that their digits can be compared."""
    if 1e-9 <= half_width < _SMALL <= abs(value):
        return f"{half_width:.{1 - math.floor(math.log10(half_width))}f}"
    return to_precision(half_width, half_width)


def estimate_cells(estimate: Estimate) -> tuple[str, str, str]:
    """The value, the half-width and the interval."""
    width, (low, high) = estimate.half_width, estimate.interval
    return (
        to_precision(estimate.value, width),
        f"± {margin_of(estimate.value, width)}",
        f"{to_precision(low, width)} to {to_precision(high, width)}",
    )


def roughly(value: float) -> str:
    """Two significant figures."""
    if not math.isfinite(value):
        return "countless"
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e12 else f"{rounded:.2g}"


def duration(seconds: float) -> str:
    for size, unit in ((31_557_600, "years"), (86_400, "days"), (3_600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{roughly(seconds / size)} {unit}"
    return f"{roughly(seconds)} s"
