"""The distributions that a project file may name."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from scipy import stats

from advisor.errors import AdvisorError
from advisor.networks.durations import Duration, fixed, three_point


class _Form(NamedTuple):
    parameters: tuple[str, ...]
    make: Callable[..., Duration]


def _uniform(low: float, high: float) -> Duration:
    if not 0 <= low <= high:
        raise AdvisorError(
            f"The range {low:g} to {high:g} is out of order. It needs 0 <= minimum <= maximum."
        )
    return (
        fixed(low)
        if low == high
        else Duration(f"uniform({low:g}, {high:g})", stats.uniform, (), low, high - low)
    )


def _normal(mean: float, sd: float) -> Duration:
    return Duration(f"normal(mean {mean:g}, sd {sd:g})", stats.norm, (), mean, sd)


def _lognormal(mean: float, sd: float) -> Duration:
    variance = math.log1p((sd / mean) * (sd / mean))
    median = mean * math.exp(-variance / 2)
    return Duration(f"lognormal(mean {mean:g}, sd {sd:g})", stats.lognorm, (math.sqrt(variance),), 0, median)


def _exponential(mean: float) -> Duration:
    return Duration(f"exponential(mean {mean:g})", stats.expon, (), 0, mean)


def _gamma(shape: float, scale: float) -> Duration:
    return Duration(f"gamma(shape {shape:g}, scale {scale:g})", stats.gamma, (shape,), 0, scale)


def _weibull(shape: float, scale: float) -> Duration:
    return Duration(f"Weibull(shape {shape:g}, scale {scale:g})", stats.weibull_min, (shape,), 0, scale)


# Numbers in brackets are the parameters of a law's first form.
_FORMS = {
    "pert": [_Form(("low", "mode", "high"), three_point)],
    "triangular": [_Form(("low", "mode", "high"), partial(three_point, law="triangular"))],
    "uniform": [_Form(("low", "high"), _uniform)],
    "normal": [_Form(("mean", "sd"), _normal)],
    "lognormal": [_Form(("mean", "sd"), _lognormal)],
    "exponential": [_Form(("mean",), _exponential), _Form(("rate",), lambda rate: _exponential(1 / rate))],
    "gamma": [
        _Form(("shape", "scale"), _gamma),
        _Form(("mean", "sd"), lambda mean, sd: _gamma((mean / sd) * (mean / sd), sd * sd / mean)),
    ],
    "weibull": [_Form(("shape", "scale"), _weibull)],
    "fixed": [_Form(("mean",), fixed), _Form(("mode",), fixed)],
}
_ALIASES = {
    "pert": "betapert beta",
    "triangular": "triangle triang tria tri",
    "uniform": "unif u",
    "normal": "norm gaussian n",
    "lognormal": "lognorm logn",
    "exponential": "exp expo expon",
    "fixed": "constant const deterministic",
}
_LAWS = {law: law for law in _FORMS} | {
    alias: law for law, names in _ALIASES.items() for alias in names.split()
}
_WORDS = {"low": "minimum", "mode": "most likely", "high": "maximum"}

# Tools differ over these, so the user is told which reading was taken.
CONVENTIONS = {
    "lognormal": "A lognormal's mean and sd are those of the duration itself, not of its logarithm.",
    "exponential": "An exponential's one number is its mean, unless it is called rate.",
    "gamma": "A gamma's numbers are its shape and scale, unless they are called mean and sd.",
    "weibull": "A Weibull's numbers are its shape and scale.",
}


def is_law(name: str) -> bool:
    return _letters(name) in _LAWS


def law_named(name: str) -> str:
    if not is_law(name):
        raise AdvisorError(f"{name!r} is not a known distribution. Use one of: {', '.join(_FORMS)}.")
    return _LAWS[_letters(name)]


def parameter_names(law: str) -> tuple[str, ...]:
    return _FORMS[law][0].parameters


def named_duration(law: str, given: Mapping[str, float]) -> Duration:
    form = next((form for form in _FORMS[law] if given.keys() >= set(form.parameters)), None)
    if form is None:
        raise wrong_parameters(law)
    values = {name: given[name] for name in form.parameters}
    if not all(0 <= value < math.inf for value in values.values()):
        raise AdvisorError(f"A {law} duration's parameters must be finite, and not negative. Correct them.")
    if "mean" in values and values.get("sd", values["mean"]) == 0:
        return fixed(values["mean"])
    if any(values.get(name) == 0 for name in ("mean", "shape", "scale", "rate")):
        raise AdvisorError(f"A {law} duration's parameters must be above 0. Correct them.")
    return form.make(*values.values())


def wrong_parameters(law: str) -> AdvisorError:
    needed = ", ".join(_WORDS.get(name, name) for name in parameter_names(law))
    return AdvisorError(f"This {law} duration needs these numbers: {needed}. Give each, and no others.")


def _letters(name: str) -> str:
    return "".join(filter(str.isalpha, name.casefold()))
