"""Finds the rows of a table that are not data: summaries, remarks and repeats of the header."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from advisor.readers.column import Column, Numbers
from advisor.readers.grid import Grid
from advisor.readers.header import clean_name
from advisor.readers.numbers import is_number

_TOTAL = r"(?:grand |sub ?)?totals?|sum|mean|averages?|avg|summe|gesamt|mittelwert|moyenne|promedio"
_SPREAD = (
    r"half ?width|s(?:t|td|tandard)? ?(?:d|e|dev|deviation|err|error)|std|sem|var|variance|median|count|n"
    r"|min|minimum|max|maximum|range|ci|conf(?:idence)?(?: interval)?|lower|upper|overall|all|summary"
)
_QUALIFIER = r"(?:\d+ ?%|sample|overall|project|ci|of|all|runs|replications|values?|bound|limit|[sp]|\d+)"
_PLAINLY_SUMMARY = re.compile(rf"(?:{_QUALIFIER} )*(?:{_TOTAL})(?: {_QUALIFIER})*")
_SUMMARY = re.compile(rf"(?:{_QUALIFIER} )*(?:{_TOTAL}|{_SPREAD})(?: {_QUALIFIER})*")
_RUN_NUMBER = re.compile(r"(?:run|rep|replication|replicate|repetition|trial)(?: ?(?:number|no|id))?")
_SUBTOTAL = re.compile(_TOTAL, re.IGNORECASE)
_TOTAL_OF = re.compile(rf"(?:{_TOTAL}) ")
_WITHOUT_NUMBERS = str.maketrans("", "", "0123456789.,+-eE \0")
_NOT_A_UNIT = re.compile(r"[^^]*\d|#.|nan?$|n/a|null|none|[-+]?inf", re.IGNORECASE)
_LABEL_COLUMNS = 3
_TAIL = 30
_MOST_UNLABELLED = 5
_FEWEST_SUMMARISED = 5
_LONGEST_LABEL = 40


def rows_to_leave_out(grid: Grid, names: list[str]) -> dict[str, list[int]]:
    """Their positions, by what they are."""
    used = [column for column in range(len(grid.columns)) if grid.first_filled(column) is not None]
    repeats = set(_repeated_headers(grid, names, used))
    remarks = set(_remarks(grid, used)) - repeats
    summaries = {*_labelled(grid, names, used), *_unnumbered(grid, names), *_closing(grid, remarks)}
    found = {
        "a repeat of the header": repeats,
        "a row of units": {0} - remarks - repeats if _begins_with_units(grid, used) else set(),
        "a remark": remarks - summaries,
        "a summary of other rows": summaries - repeats,
    }
    return {kind: sorted(positions) for kind, positions in found.items() if positions}


def unlabelled_summaries(columns: Sequence[Column]) -> range:
    """The last few rows, from one that holds the means of the rows above it under every column it fills."""
    numbers = [column.numbers() for column in columns if column.is_numeric and not column.problem]
    size = len(numbers[0]) if numbers else 0
    for first in range(max(size - _MOST_UNLABELLED, _FEWEST_SUMMARISED), size):
        filled = [values for values in numbers if not np.isnan(values[first])]
        # A whole number may equal the mean by chance, and a parameter that never changes always does.
        telling = any(
            values[first] % 1 and len(set(values[:_TAIL].tolist())) > 3
            for values in filled
            if np.isfinite(values[first])
        )
        if telling and all(_is_mean(values[first], values[:first]) for values in filled):
            return range(first, size)
    return range(0)


def _is_mean(value: float, values: Numbers) -> bool:
    finite = values[np.isfinite(values)]
    # Far closer than one of these values would come by chance.
    return len(finite) > 0 and abs(value - finite.mean()) <= 1e-6 * finite.std() + 1e-14 * abs(value)


def _label(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", cell.casefold())) if len(cell) <= _LONGEST_LABEL else ""


def _mostly_numbers(cells: Iterable[str]) -> bool:
    return sum(1 if is_number(cell) else -1 for cell in cells if cell.strip()) > 0


def _repeated_headers(grid: Grid, names: list[str], used: list[int]) -> set[int]:
    named = [column for column in used if column < len(names) and names[column]][:_LABEL_COLUMNS]
    if not named or not all(
        names[column] in grid.columns[column] for column in named if not is_number(names[column])
    ):
        return set()
    matches = [
        {i for i, cell in enumerate(grid.cells(column)) if clean_name(cell) == names[column]}
        for column in named
        if not is_number(names[column])
    ]
    return set.intersection(*matches) if matches else set()


def _begins_with_units(grid: Grid, used: list[int]) -> bool:
    """Whether the first row has a word, bracket or dash over each column of numbers, and no other text."""
    starts = [[cell.strip() for cell in grid.start(column, _TAIL)] for column in used]
    over_numbers = [cells[0] for cells in starts if _mostly_numbers(cells[1:])]
    over_text = [cells[0] for cells in starts if not _mostly_numbers(cells[1:])]
    units = [cell for cell in over_numbers if cell]
    return (
        (len(units) > 1 or any(unit[0] in "([" for unit in units))
        and not any(_NOT_A_UNIT.match(unit) for unit in units)
        and all(cell[:1] in "([-" for cell in over_text)
    )


def _remarks(grid: Grid, used: list[int]) -> Iterator[int]:
    """Lines of one cell that begin with # or a code fence, and lines of one cell of prose at the end."""
    if len(used) < 2:
        return
    if "#" in grid.columns[0] or "```" in grid.columns[0]:
        yield from (
            i for i, cell in enumerate(grid.cells(0)) if cell.startswith(("#", "```")) and grid.widths[i] == 1
        )
    for back, cells in enumerate(reversed(grid.tail(_TAIL)), 1):
        text = [cell for cell in cells if cell]
        # Two words may be a scenario's name, with every parameter left at its default.
        if len(text) != 1 or len(text[0].split()) < (2 if grid.widths[-back] == 1 else 3):
            return
        yield len(grid.rows) - back


def _labelled(grid: Grid, names: list[str], used: list[int]) -> Iterator[int]:
    """Rows whose run number, or first cell, is a label of a summary."""
    for place, column in enumerate(used[:_LABEL_COLUMNS]):
        if not grid.columns[column].translate(_WITHOUT_NUMBERS):
            continue
        cells = grid.cells(column)
        if not (labels := _summary_labels(cells)):
            continue
        numbers_runs = column < len(names) and _RUN_NUMBER.fullmatch(_label(names[column]))
        before = [] if numbers_runs else [grid.cells(earlier) for earlier in used[:place]]
        for i, cell in enumerate(cells):
            if cell in labels and not any(earlier[i].strip() for earlier in before):
                yield i


def _summary_labels(cells: list[str]) -> set[str]:
    """Among numbers, words such as "mean". Among names, only a spreadsheet's subtotals, such as "A Total"."""
    distinct = set(cells)
    subtotals = {
        cell
        for cell in distinct
        if (parts := cell.rpartition(" "))[0] in distinct and parts[0] and _SUBTOTAL.fullmatch(parts[2])
    }
    if not _mostly_numbers(cell for cell in cells[:1000] if not _is_summary(cell)):
        # A task may be called "Test" and the next "Test average", but each only once.
        return subtotals if len(distinct) < len(cells) else set()
    return subtotals | set(filter(_is_summary, distinct))


def _is_summary(cell: str) -> bool:
    return not cell.isdigit() and bool(_SUMMARY.fullmatch(label := _label(cell)) or _TOTAL_OF.match(label))


def _unnumbered(grid: Grid, names: list[str]) -> list[int]:
    """Rows with no run number, where most have one. That is how JaamSim marks a scenario's mean."""
    for column, name in enumerate(names):
        if _RUN_NUMBER.fullmatch(_label(name)):
            blank = [i for i, cell in enumerate(grid.cells(column)) if not cell.strip()]
            return blank if 2 * len(blank) <= len(grid.rows) else []
    return []


def _closing(grid: Grid, remarks: set[int]) -> list[int]:
    """Labelled rows at the end. Since "min" could name a scenario, one must be a total or a mean."""
    tail = grid.tail(_TAIL)
    firsts = [next(filter(None, cells)) for cells in tail]
    closing = {}
    for back in range(1, len(tail)):
        position, label = len(grid.rows) - back, _label(firsts[-back])
        if position in remarks:
            continue
        alone = sum(not is_number(cell) for cell in tail[-back] if cell) <= 1
        likely = alone and (_SUMMARY.fullmatch(label) or re.fullmatch(r"(25|50|75) %", label))
        if firsts.count(firsts[-back]) > 1 or not (likely or _PLAINLY_SUMMARY.fullmatch(label)):
            break
        closing[position] = label
    # Percentages are quartiles only between other labels, as pandas prints them.
    while closing and is_number(closing[min(closing)]):
        del closing[min(closing)]
    return list(closing) if any(map(_PLAINLY_SUMMARY.fullmatch, closing.values())) else []
