"""Reads each task's duration from the cells of its row."""

import math
import re

from advisor.errors import AdvisorError
from advisor.networks.durations import THREE_POINT_LAWS, Duration, fixed, three_point
from advisor.networks.named_laws import (
    CONVENTIONS,
    law_named,
    named_duration,
    parameter_names,
    wrong_parameters,
)
from advisor.networks.task_columns import TaskColumns, role_of, stated_unit
from advisor.networks.units import Clock
from advisor.readers.column import Column
from advisor.readers.numbers import MISSING, is_number

_ROLES = ("low", "mode", "high", "duration", "mean", "sd", "variance", "shape", "scale", "rate")
_POWERS = {"variance": 2, "shape": 0, "rate": -1}  # of the unit of time; 1 for the rest
_CALL = re.compile(r"([^\W\d_][^()]{0,30})\((.*)\)")


def spread_out(length: float, spread: float | None, law: str) -> Duration:
    """A single estimate, which may be off by the share `spread` either way."""
    exact = fixed(length)
    return three_point(length * (1 - spread), length, length * (1 + spread), law) if spread else exact


def spread_note(spread: float, law: str) -> str:
    return (
        f"Each single duration was taken as the most likely value of a {THREE_POINT_LAWS[law]} "
        f"distribution that reaches {spread * 100:g}% either side of it."
    )


class DurationReader:
    """`law` is that of three-point estimates where a row names none."""

    def __init__(self, columns: TaskColumns, spread: float | None, law: str, decimal: str | None) -> None:
        self._columns = {role: column for role in _ROLES if (column := columns.get(role))}
        self._listed = columns.every("parameters")
        self._laws = columns.text("law")
        self._spread, self._law = spread, law
        if "law" not in columns:
            _require_estimates(columns)
        self._units = {column: stated_unit(column.name) for column in self._columns.values()}
        cells = [cell for column in (*self._columns.values(), *self._listed) for cell in column.text]
        self.clock = Clock(self._units.values(), cells, decimal)
        # The table knows best what the marks in a column of plain numbers mean.
        self._plain = {
            column: column.numbers().tolist()
            for column in self._columns.values()
            if all(is_number(cell) or cell.lower() in MISSING for cell in column.text)
        }
        self._notes = dict.fromkeys(note for column in self._plain for note in column.notes)

    def notes(self) -> list[str]:
        return [*self._notes, *self.clock.notes()]

    def is_blank(self, index: int) -> bool:
        cells = [self._laws[index], *(column.text[index] for column in self._columns.values())]
        return all(cell.lower() in MISSING for cell in cells)

    def read(self, index: int) -> Duration:
        name = self._laws[index]
        written = self._columns["duration"].text[index] if "duration" in self._columns else ""
        if call := _CALL.fullmatch(name) or _CALL.fullmatch(written):
            return self._from_list(call[1], [call[2]])
        if name.lower() in MISSING:
            return self._from_estimates(self._given(index))
        if listed := [column.text[index].strip("()[]") for column in self._listed if column.text[index]]:
            return self._from_list(name, listed)
        return self._named(law_named(name), self._given(index))

    def _given(self, index: int) -> dict[str, float]:
        given = {
            role: self._value(column, index, _POWERS.get(role, 1))
            for role, column in self._columns.items()
            if column.text[index].lower() not in MISSING
        }
        if given.get("variance", -1) >= 0:
            given.setdefault("sd", math.sqrt(given["variance"]))
        if "duration" in given:
            given.setdefault("mean", given["duration"])
        if "mean" in given and "mode" not in self._columns:
            given["mode"] = given.get("duration", given["mean"])
        return given

    def _value(self, column: Column, index: int, power: int) -> float:
        unit = self._units[column]
        if column in self._plain:
            return float(self._plain[column][index] * self.clock.convert(1, unit) ** power)
        try:
            return self.clock.read(column.text[index], unit)
        except AdvisorError as error:
            raise AdvisorError(f"column {column.name!r}: {error}") from None

    def _from_estimates(self, given: dict[str, float]) -> Duration:
        if "low" in given or "high" in given:
            if "mode" in given or "mode" in self._columns:
                self._notes[
                    f"Three-point estimates were read as {THREE_POINT_LAWS[self._law]} (--distribution)."
                ] = None
                return self._named(self._law, given)
            self._notes["A minimum and a maximum with no most likely value were read as uniform."] = None
            return self._named("uniform", given)
        if "sd" in given or "variance" in given:
            self._notes["A mean and a standard deviation with no distribution were read as normal."] = None
            return self._named("normal", given)
        single = next((given[role] for role in ("mode", "duration", "mean") if role in given), None)
        if single is None:
            raise AdvisorError("It has no duration. Give one, or 0 for a milestone.")
        if self._spread and single:
            self._notes[spread_note(self._spread, self._law)] = None
        return spread_out(single, self._spread, self._law)

    def _from_list(self, name: str, cells: list[str]) -> Duration:
        """From parameters such as "10, 2" or "mean=10; sd=2", or from a cell for each."""
        law = law_named(name.strip())
        names = parameter_names(law)
        if len(cells) == 1:
            splits = (cells[0].split(separator) for separator in (";", ", ", ","))
            cells = next((split for split in splits if len(split) == len(names)), cells)
        if len(cells) != len(names):
            raise wrong_parameters(law)
        unit = self._units.get(self._columns["duration"]) if "duration" in self._columns else None
        given = {}
        for default, cell in zip(names, cells, strict=True):
            key, _, number = cell.rpartition("=")
            role = (role_of(key) or key) if key else default
            given[role] = self.clock.read(number.strip(), None if role in _POWERS else unit)
        return self._named(law, given)

    def _named(self, law: str, given: dict[str, float]) -> Duration:
        if law in CONVENTIONS:
            self._notes[CONVENTIONS[law]] = None
        return named_duration(law, given)


def _require_estimates(columns: TaskColumns) -> None:
    remedy = "Name one Duration, or three Optimistic, Most likely and Pessimistic."
    low, high = columns.get("low"), columns.get("high")
    if not any(role in columns for role in _ROLES):
        raise columns.lacking("durations", remedy)
    if (low is None) != (high is None):
        raise columns.lacking(f"{'pessimistic' if low else 'optimistic'} durations", remedy)
    if low and len(low.name) == 1 and "mode" not in columns:  # in "a, b, c", b is no maximum
        raise columns.lacking("most likely durations", remedy)
