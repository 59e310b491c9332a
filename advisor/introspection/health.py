"""Checks that a model can be replicated, and says what to do when it cannot."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from advisor.capture.calls import NUMBERS
from advisor.capture.reach import reachable
from advisor.introspection.leaks import differing
from advisor.space.arrays import Floats

_SIZED = (list, dict, set, deque)
_MOST_LISTED = 6


def same_outputs(
    first: Mapping[str, Floats], second: Mapping[str, Floats], names: Iterable[str] = ()
) -> bool:
    """Up to rounding, since the order of a sum over a set of objects depends on their addresses."""
    return all(
        name in first and name in second and np.allclose(first[name], second[name], 1e-11, 0, equal_nan=True)
        for name in names or {*first, *second}
    )


def lasting_state(roots: dict[str, Any]) -> dict[str, Any]:
    """The numbers, and the sizes of the containers, that outlive a run."""
    state: dict[str, Any] = {}
    for place in reachable(roots):
        kind = type(place.value)
        if kind in NUMBERS:
            state.setdefault(place.path, repr(place.value))
        elif kind in _SIZED:
            state.setdefault(place.path, len(place.value))
        elif kind is np.ndarray and place.value.size <= 10_000:
            state.setdefault(place.path, hash(place.value.tobytes()))
    return state


def unrepeatable(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """The warning for a replay that gave other outputs, from the lasting state before and after it."""
    if changed := differing(before, after):
        return (
            f"State leaks from one run of the model into the next ({', '.join(changed[:3])} changed), and "
            "the same random numbers gave a different result the second time. Runs that depend on earlier "
            "runs are not independent, so the answer and its interval may be wrong. Create or reset that "
            "state at the start of each run."
        )
    return (
        "The same random numbers gave a different result the second time, so some randomness escapes "
        "capture, or the model keeps hidden state between runs. Usual causes are numba, a home-made "
        "generator, the clock, and the order of a set. Results cannot be repeated exactly, and that "
        "randomness cannot be used to reduce variance. Draw from random, numpy.random or scipy.stats, or "
        "seed the generator from a parameter named seed."
    )


def read_back(paths: Sequence[str]) -> str:
    """The warning for lists that grow from run to run, although a replay gave the same outputs."""
    return (
        f"State may leak from one run of the model into the next: {', '.join(paths[:3])} keeps the values of "
        "earlier runs, and the model reads it. If the result is worked out from those values, the runs are "
        "not independent, and the answer and its interval are wrong. Empty it at the start of each run."
    )


def unmatched_fields(fields: Sequence[str]) -> str:
    """The note for parts of a vectorised model's result that are not outputs."""
    return (
        "Only arrays with one number for each replication are estimated, so this much of the model's result "
        f"is left out: {_listed(fields)}."
    )


def _listed(fields: Sequence[str]) -> str:
    more = f" and {len(fields) - _MOST_LISTED} more" if len(fields) > _MOST_LISTED else ""
    return ", ".join(fields[:_MOST_LISTED]) + more


def left_out(fields: Sequence[str]) -> str:
    """The note for parts of a result that are not outputs."""
    return (
        "Only single numbers are estimated, so this much of the model's result is left out: "
        f"{_listed(fields)}. To estimate a list of values, return its mean or total."
    )


def no_draws(varies: bool) -> str:
    if varies:
        return (
            "No random draws were seen, yet the model's results vary: it uses a generator or a method that "
            "cannot be captured, such as numba's or a home-made one. Only its outputs can be used to reduce "
            "variance. To gain more, draw from random, numpy.random or scipy.stats, or declare the inputs."
        )
    return (
        "No random draws were seen, and the model gave the same result in every run, so there may be "
        "nothing to estimate. Check that this is the function that runs the simulation, and that its random "
        "numbers are drawn during each run, not once on import or from a generator of its own with a fixed "
        "seed."
    )
