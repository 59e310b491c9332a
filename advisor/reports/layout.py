"""Plain text at 80 columns."""

import textwrap
from collections.abc import Sequence

WIDTH = 80
_LABEL = 9


def paragraph(text: str, first: str = "", rest: str | None = None) -> str:
    indent = " " * len(first) if rest is None else rest
    return textwrap.fill(text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False)


def labelled(label: str, text: str) -> str:
    return paragraph(text, label.ljust(_LABEL))


def table(rows: Sequence[Sequence[str]], align: str, indent: str = "  ") -> str:
    """`align` has < or > for each column. The last column wraps when the line would be too long."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(align))]
    lines = []
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)]
        lead = indent + "".join(cell + "  " for cell in cells[:-1])
        if len(lead) + len(row[-1]) <= WIDTH or align[-1] == ">":
            lines.append((lead + cells[-1]).rstrip())
        elif len(lead) <= WIDTH - 24:
            lines.append(paragraph(row[-1], lead))
        else:
            lines += [lead.rstrip(), paragraph(row[-1], indent + "    ")]
    return "\n".join(lines)


def sections(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
