"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable

MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "<na>", "nan", "null", "none", "-", "–", "—", "."})
TRUTH = {"true": 1.0, "false": 0.0}
SWAP_MARKS = str.maketrans(".,", ",.")

_CURRENCY = "[$€£¥₹]"
_DRESSED = re.compile(
    rf"""(?P<sign>[-+−–]?) \s? (?:{_CURRENCY}\s?(?P<inner_sign>[-−]?))?
    (?P<whole>
        [1-9]\d{{0,2}} (?P<gap>[,'’\s]) \d{{3}} (?:(?P=gap)\d{{3}})*    # 1,234,567
      | [1-9]\d? (?:,\d\d)+ ,\d{{3}}                                    # 12,34,567, as in India
      | \d*
    )
    (?P<fraction>\.\d*)? (?:[eE](?P<exponent>[-+]?\d{{1,3}}))? \s? (?:(?P<percent>%)|{_CURRENCY})?""",
    re.VERBOSE,
)
_LONGEST = 400


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """None if the cell is not a number with that decimal mark. A percentage becomes a fraction."""
    if "_" in cell or len(cell) > _LONGEST:  # Python would read the label 1_2 as twelve
        return None
    if decimal == ",":
        cell = cell.translate(SWAP_MARKS)
    try:
        value = float(cell)
    except ValueError:
        return _parse_dressed(cell.strip())
    return None if math.isnan(value) else value


def is_number(cell: str) -> bool:
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that more cells need. 1,5 and 1.234,5 need a comma; 1,234 could have either."""
    votes = Counter[str]()
    for cell in cells:
        readable = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(readable) == 1:
            votes[readable[0]] += 1
    return votes.most_common(1)[0][0] if votes else None


def is_ambiguous(cell: str) -> bool:
    point, comma = parse_number(cell), parse_number(cell, ",")
    return point is not None and comma is not None and point != comma


def _parse_dressed(cell: str) -> float | None:
    cell = cell.replace("．", ".").removeprefix("'")  # how spreadsheets mark a number as text
    if cell.startswith("(") and cell.endswith(")"):  # how accountants write a loss
        cell = "-" + cell[1:-1]
    match = _DRESSED.fullmatch(cell)
    if match is None:
        return None
    whole, fraction = re.sub(r"\D", "", match["whole"]), match["fraction"] or "."
    if not whole and fraction == ".":
        return None
    exponent = int(match["exponent"] or 0) - 2 * bool(match["percent"])
    sign = "-" if match["sign"].strip("+") or match["inner_sign"] else ""
    return float(f"{sign}{whole}{fraction}e{exponent}")
