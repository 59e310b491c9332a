"""Say what you know about your model. Pass a list of these as `knowledge=`.

Each takes `certain=False` to mark a suspicion. Claims are tested against the runs, and dropped with a warning
if the runs refute them.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments import claims as _claims

__all__ = [
    "analytic",
    "bounds",
    "commensurate",
    "conditional",
    "identity",
    "independent",
    "mean",
    "monotone",
    "proposal",
    "similar",
    "strata",
    "untouched",
]


def mean(output: str, value: float, *, certain: bool = True) -> _claims.Claim:
    """The exact long-run average of an output."""
    return _claims.Mean(output, _number(value, f"The mean of {output}"), certain=certain)


def identity(output: str, expression: str, *, certain: bool = True) -> _claims.Claim:
    """A linear identity that holds in every run, such as `identity("served", "arrived - balked")`."""
    claim = _claims.Identity(output, str(expression), certain=certain)
    if not claim.terms or output in claim.terms:
        raise AdvisorError(f"Write {output} in terms of other outputs, as in 'arrived - balked'.")
    return claim


def strata(output: str, probabilities: Mapping[Any, float], *, certain: bool = True) -> _claims.Claim:
    """The chance of each value of an output, such as `{1: 0.05, 2: 0.15, 3: 0.8}`. A table's may be words."""
    if not isinstance(probabilities, Mapping) or len(probabilities) < 2:
        raise AdvisorError(f"Give two or more values of {output} with their chances, as {{1: 0.2, 2: 0.8}}.")
    words = tuple(str(value).strip() for value in probabilities) if any(map(_is_word, probabilities)) else ()
    chances = {
        float(words.index(str(value).strip())) if words else _number(value, f"A value of {output}"): _number(
            chance, f"The chance that {output} is {value}"
        )
        for value, chance in probabilities.items()
    }
    if len(chances) < len(probabilities):
        raise AdvisorError(f"A value of {output} is listed twice. Give each value one chance.")
    total = sum(chances.values())
    if min(chances.values()) <= 0 or abs(total - 1) > 1e-6:
        raise AdvisorError(
            f"The probabilities for {output} must each be above 0 and sum to 1. These sum to {total:g}."
        )
    values = tuple(sorted(chances))
    return _claims.Strata(output, values, tuple(chances[value] for value in values), words, certain=certain)


def independent(output: str, other: str, *, certain: bool = True) -> _claims.Claim:
    """Knowing `other`, an output or an input, says nothing about `output`."""
    if output == other:
        raise AdvisorError(f"{output} cannot be independent of itself. Name two different things.")
    return _claims.Independent(output, other, certain=certain)


def commensurate(output: str, other: str, *, certain: bool = True) -> _claims.Claim:
    """Two outputs are in the same units."""
    return _claims.Commensurate(output, other, certain=certain)


def bounds(
    output: str, low: float | None = None, high: float | None = None, *, certain: bool = True
) -> _claims.Claim:
    """The range of an output. `None` leaves an end open."""
    least = -math.inf if low in (None, -math.inf) else _number(low, f"The lower bound of {output}")
    most = math.inf if high in (None, math.inf) else _number(high, f"The upper bound of {output}")
    if least > most:
        raise AdvisorError(f"The bounds of {output} are {least:g} and {most:g}. Give the lower one first.")
    return _claims.Bounds(output, least, most, certain=certain)


def monotone(output: str, input: str, increasing: bool = True, *, certain: bool = True) -> _claims.Claim:
    """An output moves only one way as an input grows."""
    return _claims.Monotone(output, input, bool(increasing), certain=certain)


def conditional(output: str, function: Callable[..., Any], *, certain: bool = True) -> _claims.Claim:
    """The expectation of an output, given the inputs or outputs that `function` names as parameters."""
    return _claims.Conditional(output, _function(function, "conditional"), certain=certain)


def similar(output: str, model: Any, mean: float, *, certain: bool = True) -> _claims.Claim:
    """A simpler model with the same inputs, whose exact mean is known (an external control)."""
    return _claims.Similar(output, model, _number(mean, "The similar system's mean"), certain=certain)


def analytic(output: str, function: Callable[..., Any], *, certain: bool = True) -> _claims.Claim:
    """A formula that approximates an output from the means of the inputs that it names as parameters."""
    return _claims.Analytic(output, _function(function, "analytic"), certain=certain)


def proposal(input: str, distribution: Any, *, certain: bool = True) -> _claims.Claim:
    """Sample an input from this frozen scipy distribution, and reweight (importance sampling)."""
    if not hasattr(distribution, "ppf"):
        raise AdvisorError(f"The proposal for {input} must be a scipy distribution, as stats.norm(3, 1).")
    return _claims.Proposal(input, distribution, certain=certain)


def untouched(input: str, *, certain: bool = True) -> _claims.Claim:
    """Leave an input as it is: never stratify, pair or shift it."""
    return _claims.Untouched(input, certain=certain)


def _number(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise AdvisorError(f"{what} is {value!r}. Give a finite number.")
    return number


def _is_word(value: Any) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[-+.\d\s]+(?:[eE][-+]?\d+)?", value) is None


def _function(function: Callable[..., Any], kind: str) -> Callable[..., Any]:
    if not callable(function):
        raise AdvisorError(f"know.{kind} needs a function, and got {function!r}.")
    return function
