"""What is estimated: a mean, a probability or a quantile of one output."""

import math
import operator
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from advisor.errors import AdvisorError
from advisor.space.arrays import Floats

_RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "<": operator.lt, ">": operator.gt}
_PROBABILITY = re.compile(r"[Pp]\s*\((.+?)(<=|>=|==|<|>|=)([^<>=]+)\)")
_QUANTILE = re.compile(r"quantile\s*\((.+),([^,]+)\)", re.IGNORECASE)
_MEAN = re.compile(r"(?:mean|E)\s*\((.+)\)")


@dataclass(frozen=True)
class Statistic:
    """One estimand. A quantile's `threshold` is a provisional value of it, where its variance is judged."""

    label: str
    output: str
    kind: Literal["mean", "probability", "quantile"] = "mean"
    relation: str = "<="
    threshold: float = 0.0
    level: float = 0.5

    @property
    def conditioned(self) -> str:
        """The name of the derived output that holds this statistic's conditional expectation."""
        return f"E[{self.label} | rest]"

    def response(self, values: Floats) -> Floats:
        """What is averaged over replications. NaN, a run with no value, stays NaN."""
        if self.kind == "mean":
            return values
        return np.where(np.isnan(values), np.nan, _RELATIONS[self.relation](values, self.threshold))


def parse_statistic(text: str, outputs: tuple[str, ...]) -> Statistic:
    """Reads `wait`, `P(wait > 30)` or `quantile(wait, 0.9)`. An output's own name always means its mean."""
    if text in outputs:
        return Statistic(text, text)
    bare = text.strip()
    if match := _PROBABILITY.fullmatch(bare):
        relation = "==" if match[2] == "=" else match[2]
        output = require_output(match[1].strip(), outputs)
        return Statistic(text, output, "probability", relation, _number(match[3], text))
    if match := _QUANTILE.fullmatch(bare):
        level = _number(match[2], text)
        if not 0 < level < 1:
            raise AdvisorError(f"The level in {text!r} must lie between 0 and 1, as in quantile(T, 0.9).")
        return Statistic(text, require_output(match[1].strip(), outputs), "quantile", level=level)
    match = _MEAN.fullmatch(bare)
    return Statistic(text, require_output(match[1].strip() if match else bare, outputs))


def require_output(name: str, outputs: tuple[str, ...]) -> str:
    if name not in outputs:
        hint = " Write an output's name, P(name > 3) or quantile(name, 0.9)." if "(" in name else ""
        raise AdvisorError(f"There is no output named {name!r}. The outputs are: {', '.join(outputs)}.{hint}")
    return name


def _number(text: str, whole: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise AdvisorError(f"{text.strip()!r} in {whole!r} is not a number. Write it as in P(T > 90).")
    return value
