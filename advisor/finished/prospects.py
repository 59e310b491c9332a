"""Which columns would tighten an interval most, if their expectations were known."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import stats

from advisor.finished.frame import codes_of
from advisor.procedure.matching import times
from advisor.space.arrays import Floats

_FALSE_LEAD = 0.01  # over all the columns
_LEAST_GAIN = 1.1
_SAME_QUANTITY = 1e6  # a gain like this means the same column in other units
_LEAST_ROWS = 6
_MOST_STRATA = 8
_ROWS_PER_STRATUM = 5
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Prospect:
    column: str
    gain: float  # crude variance over what would be left
    as_strata: bool

    def __str__(self) -> str:
        what = (
            f"the chance of each value of {self.column}" if self.as_strata else f"the mean of {self.column}"
        )
        return f"{what} ({times(self.gain)} less variance)"


def prospects_note(label: str, response: Floats, others: Mapping[str, Floats]) -> Iterator[str]:
    if not others or len(response) < _LEAST_ROWS:
        return
    found = find_prospects(response, others)[:_MOST_SHOWN]
    if not found:
        yield f"No other column moves with {label} beyond chance, so knowing its mean would gain nothing."
        return
    flags = dict.fromkeys("--strata" if item.as_strata else "--mean" for item in found)
    yield (
        f"For {label}, it would help most to know {', or '.join(map(str, found))}. If you know that exactly, "
        f"from the model's inputs and not from these runs, give it with {' or '.join(flags)}."
    )


def find_prospects(response: Floats, others: Mapping[str, Floats]) -> list[Prospect]:
    """Best first. One outlier can fake a correlation, so each must also hold between the ranks."""
    found = []
    for name, values in others.items():
        filled = ~np.isnan(response + values)
        own, control = response[filled], values[filled]
        if len(own) < max(_LEAST_ROWS, len(response) / 2) or not (np.ptp(own) and np.ptp(control)):
            continue
        kinds = codes_of(control)
        as_strata = bool(kinds.max() < min(_MOST_STRATA, len(own) // _ROWS_PER_STRATUM))
        if as_strata:
            designs: list[Floats] = [np.eye(kinds.max() + 1)[kinds, 1:]] * 2
        else:
            designs = [control[:, None], stats.rankdata(control)[:, None]]
        (gain, chance), (_, ranked) = _fit(own, designs[0]), _fit(stats.rankdata(own), designs[1])
        if max(chance, ranked) < _FALSE_LEAD / len(others) and _LEAST_GAIN < gain < _SAME_QUANTITY:
            found.append(Prospect(name, gain, as_strata))
    return sorted(found, key=lambda item: -item.gain)


def _fit(response: Floats, design: Floats) -> tuple[float, float]:
    """The gain, less the loss from fitting q coefficients (Lavenberg and Welch 1981), and its F test."""
    rows, q = design.shape
    response, design = response - response.mean(), design - design.mean(axis=0)
    total, freedom = float(response @ response), rows - q - 1
    left = max(float(((response - design @ np.linalg.lstsq(design, response)[0]) ** 2).sum()), total * 1e-15)
    gain = total / (rows - 1) / (left / freedom) * (freedom - 1) / (rows - 2)
    return gain, float(stats.f.sf((total - left) / q / (left / freedom), q, freedom))
