"""Lengths of time as project files write them, such as "5 days" or "2 wks"."""

import re
from collections.abc import Iterable

from advisor.errors import AdvisorError
from advisor.readers.numbers import evident_mark, is_ambiguous, parse_number

# In working days, by Microsoft Project's defaults. Elapsed time also runs through nights and weekends.
_ELAPSED_DAY = 5 / 7
_UNITS = {
    "minute": (1 / 480, "m min mins minute minutes"),
    "hour": (1 / 8, "h hr hrs hour hours stunde stunden"),
    "day": (1.0, "d dy dys day days workday workdays tag tage jour jours día días"),
    "week": (5.0, "w wk wks week weeks woche wochen"),
    "month": (20.0, "mo mos mon mons month months"),
    "elapsed minute": (_ELAPSED_DAY / 1440, "em emin emins"),
    "elapsed hour": (_ELAPSED_DAY / 24, "eh ehr ehrs"),
    "elapsed day": (_ELAPSED_DAY, "ed eday edays"),
    "elapsed week": (7 * _ELAPSED_DAY, "ew ewk ewks"),
    "elapsed month": (30 * _ELAPSED_DAY, "emo emon emons"),
}
_NAMES = {spelling: unit for unit, (_, spellings) in _UNITS.items() for spelling in spellings.split()}
_TIME = re.compile(r"(?P<number>[-+−]? ?[\d.,]+(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\W\d_]*)\.? ?\??")


def unit_named(word: str) -> str | None:
    return _NAMES.get(word.casefold())


class Clock:
    """Converts a file's times to one unit: the one that its durations all use, or else days."""

    def __init__(self, stated: Iterable[str | None], cells: Iterable[str], decimal: str | None) -> None:
        times = [match for cell in cells if (match := _TIME.fullmatch(cell))]
        self._seen = {unit for unit in (*stated, *(unit_named(time["unit"]) for time in times)) if unit}
        self._unit = next(iter(self._seen)) if len(self._seen) == 1 else "day"
        self.decimal = decimal or evident_mark(time["number"] for time in times)

    def read(self, cell: str, unit: str | None = None) -> float:
        """`unit` is that of a bare number."""
        match = _TIME.fullmatch(cell)
        if match and (not match["unit"] or unit_named(match["unit"])):
            number = match["number"]
            if self.decimal is None and "," in number and is_ambiguous(number):
                raise AdvisorError(
                    f"The comma in {cell!r} could set off decimals or thousands. Give --decimal."
                )
            value = parse_number(number, self.decimal or evident_mark([number]) or ".")
            if value is not None:
                return self.convert(value, unit_named(match["unit"]) or unit)
        raise AdvisorError(f"{cell[:60]!r} is not a length of time. Write it as 5, 5 days or 2 wks.")

    def convert(self, value: float, unit: str | None) -> float:
        if unit is None:
            return value
        self._seen.add(unit)
        return value if unit == self._unit else value * _UNITS[unit][0] / _UNITS[self._unit][0]

    def notes(self) -> list[str]:
        if not self._seen:
            return []
        others = sorted(self._seen - {self._unit})
        rates = ", ".join(f"1 {unit} = {self.convert(1, unit):.3g}" for unit in others)
        return [f"Times are in {self._unit}s" + (f", with {rates}." if others else ".")]
