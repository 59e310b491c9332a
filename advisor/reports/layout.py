"""Plain text at 80 columns."""

import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

WIDTH = 80
_LABEL = 9
_GAP = "  "
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_IN_ASCII = str.maketrans({"±": "+/-", "σ": "sigma", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "δ": "delta"})


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    indent = " " * len(first) if rest is None else rest
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False)


def labelled(label: str, text: str) -> str:
    return paragraph(text, label.ljust(_LABEL))


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "  ") -> str:
    """`align` has < or > for each column. When a line would be too long, the widest columns wrap."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(align))]
    room = WIDTH - len(indent) - len(_GAP) * (len(align) - 1)
    widest = min(max(widths), room)
    while widest > 1 and sum(min(width, widest) for width in widths) > room:
        widest -= 1
    widths = [min(width, widest) for width in widths]
    lines = []
    for row in rows:
        for parts in zip_longest(*map(_cell_lines, row, widths), fillvalue=""):
            cells = (f"{part:{side}{width}}" for part, side, width in zip(parts, align, widths, strict=True))
            lines.append((indent + _GAP.join(cells)).rstrip())
    return "\n".join(lines)


def _cell_lines(cell: str, width: int) -> list[str]:
    fits = len(cell) <= width and "\n" not in cell
    return [cell] if fits else textwrap.wrap(cell, width, break_on_hyphens=False)


def printable(text: str) -> str:
    """A name from a user's file must not be able to steer a terminal, or to break a file's encoding."""
    return _UNPRINTABLE.sub("?", text)


def showable(text: str, stream: object) -> str:
    """The text in characters that the stream can encode."""
    encoding, text = getattr(stream, "encoding", None) or "utf-8", printable(text)
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        # In a table the longer signs take up the spaces around them, so that its columns stay in line.
        text = re.sub(r"(?m)^(  ±\S+)  (?= )", r"\1", text.replace("  ± ", " +/-"))
        text = text.replace("    σ", "sigma").translate(_IN_ASCII)
        return text.encode(encoding, "backslashreplace").decode(encoding)
    return text


def sections(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
