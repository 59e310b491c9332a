"""One column of a table, as text and as numbers."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from advisor.errors import AdvisorError
from advisor.readers.decimals import plain_numbers, replace_cells
from advisor.readers.numbers import MISSING, SWAP_MARKS, TRUTH, evident_mark, is_ambiguous, parse_number

Numbers: TypeAlias = NDArray[np.float64]
RowNumbers: TypeAlias = NDArray[np.int64]

# A column's text is held as one string, at a fraction of the memory that a string for each cell takes.
SEPARATOR = "\0"

_MARKED_CELL = re.compile(r"\0([^\0.,]*[.,][^\0]*)")
_SAMPLE = 300
_USUAL_GAPS = ("NA", "NaN", "nan")  # as R, Java and numpy write them


@dataclass(frozen=True, eq=False)
class Column:
    """`is_numeric` says that most filled cells are numbers. The rest make `numbers()` an error."""

    name: str
    is_numeric: bool
    _cells: Callable[[], list[str]] = field(repr=False)
    _values: Numbers = field(repr=False)
    problem: str = ""  # why it cannot be read as numbers
    notes: tuple[str, ...] = ()  # how its cells were turned into numbers

    def numbers(self) -> Numbers:
        """The cells as floats, with NaN for empty ones."""
        if self.problem:
            raise AdvisorError(self.problem)
        return self._values

    @cached_property
    def text(self) -> tuple[str, ...]:
        """The cells as written, without the spaces around them."""
        return tuple(map(str.strip, self._cells()))

    @property
    def indents(self) -> list[int]:
        """How many spaces each cell begins with."""
        return [len(cell) - len(cell.lstrip()) for cell in self._cells()]


def array_column(name: str, values: NDArray[Any]) -> Column:
    """From an array of numbers or truth values."""
    return Column(name, True, lambda: [cell_text(value) for value in values.tolist()], values.astype(float))


def cell_text(value: object, decimal: str | None = None) -> str:
    """A value from a workbook or from memory, as it would be written in a file."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0").replace(".", decimal or ".")
    return str(value).replace(SEPARATOR, "")


def text_columns(
    packed: dict[str, str], rows: RowNumbers, source: str, decimal: str | None, delimiter: str | None
) -> list[Column]:
    """Columns from their packed text. A column's own cells settle its decimal mark, or else the others do."""
    samples = {name: _marked_cells(text) for name, text in packed.items()}
    marks = {name: decimal or evident_mark(sample) for name, sample in samples.items()}
    elsewhere = set(marks.values()) - {None}
    columns = []
    for name, text in packed.items():
        mark, doubt = marks[name], None
        if mark is None:
            doubt = next(filter(is_ambiguous, samples[name]), None)
            mark = _likely_mark(doubt, elsewhere, delimiter) if doubt else "."
        columns.append(_text_column(name, text, rows, source, mark, doubt))
    return columns


def _marked_cells(packed: str) -> list[str]:
    if "." not in packed and "," not in packed:
        return []
    return [match[1] for match in islice(_MARKED_CELL.finditer(SEPARATOR + packed), _SAMPLE)]


def _likely_mark(cell: str, elsewhere: set[str | None], delimiter: str | None) -> str | None:
    """For a column in which every mark, as in 1,234, could also group thousands. None if nothing tells."""
    if delimiter is None or elsewhere == {"."}:
        return "."
    if elsewhere == {","}:
        # Between commas, a cell such as "1,2" is as likely to be a list as a number.
        return None if delimiter == "," else ","
    if delimiter == ";":
        return "," if "," in cell else None
    return "." if "." in cell or delimiter == "," else None


def _text_column(
    name: str, packed: str, rows: RowNumbers, source: str, mark: str | None, doubt: str | None
) -> Column:
    def cells() -> list[str]:
        return packed.split(SEPARATOR)

    values, bad, words = _parse(packed, mark or ".")
    filled = np.count_nonzero(~np.isnan(values))
    is_numeric = bool(filled and filled >= len(bad))
    problem = ""
    if bad:
        others = f", nor are {len(bad) - 1:,} more" if len(bad) > 1 else ""
        problem = (
            f"In {source}, row {rows[bad[0]]}, column {name!r}: {cells()[bad[0]].strip()[:60]!r} is not a "
            f"number{others}. Correct it, or leave the cell empty."
        )
    elif mark is None and doubt:
        problem = (
            f"In {source}, row {rows[cells().index(doubt)]}, column {name!r}: the mark in {doubt.strip()!r} "
            "could set off decimals or thousands. Give the decimal mark, as --decimal . or --decimal ,"
        )
    notes = _notes(name, packed, mark or ".", doubt, words) if is_numeric and not problem else ()
    return Column(name, is_numeric, cells, values, problem, notes)


def _parse(packed: str, mark: str) -> tuple[Numbers, list[int], list[str]]:
    """The values, the positions of cells that hold none, and the words that stood for one."""
    with suppress(ValueError):
        plain = packed.translate(SWAP_MARKS) if mark == "," else packed
        gaps = [word for word in _USUAL_GAPS if word[0] in plain and word in plain]
        for word in gaps:
            plain = replace_cells(plain, word, "")
        return plain_numbers(plain), [], ["na"] * ("NA" in gaps)
    cells = packed.split(SEPARATOR)
    meanings = {cell: parse_number(cell, mark) for cell in dict.fromkeys(cells)}
    words = []
    for cell, meaning in meanings.items():
        if meaning is None and ((word := cell.strip().lower()) in MISSING or word in TRUTH):
            meanings[cell] = TRUTH.get(word, math.nan)
            words.append(word)
    parsed = [meanings[cell] for cell in cells]
    return np.array(parsed, dtype=float), [i for i, value in enumerate(parsed) if value is None], words


def _notes(name: str, packed: str, mark: str, doubt: str | None, words: Sequence[str]) -> tuple[str, ...]:
    changes = []
    if doubt and ("," in doubt or mark == ","):
        changes.append(f"{doubt.strip()} was read as {parse_number(doubt, mark):g} (--decimal changes that)")
    if "%" in packed:
        changes.append("percentages were read as fractions, so 50% is 0.5")
    if TRUTH.keys() & words:
        changes.append("true was read as 1 and false as 0")
    if blanks := sorted(MISSING.intersection(words) - {""}):
        changes.append(f"{' and '.join(map(repr, blanks))} was read as an empty cell")
    return tuple(f"In column {name!r}, {change}." for change in changes)
