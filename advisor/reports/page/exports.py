"""A report's tables as Markdown or CSV, and the choice of format by a file's name."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from advisor.errors import AdvisorError
from advisor.readers.text import PathLike
from advisor.reports.document import Record
from advisor.reports.layout import printable, sections
from advisor.reports.page import prose
from advisor.reports.page.html import page_html
from advisor.reports.page.tables import Number, Table, tables_of

# An underscore inside a word is no markup, and names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])")
_ENTITIES = str.maketrans({"<": "&lt;", "&": "&amp;", "\n": " "})
_FORMULA = ("=", "+", "-", "@")


def renderer_for(path: PathLike) -> Callable[[Record], str]:
    renderers = {".html": page_html, ".htm": page_html, ".md": _markdown, ".csv": _csv}
    if (suffix := Path(path).suffix.lower()) not in renderers:
        raise AdvisorError(
            f"The name {path} does not say what kind of report to write. End it with .html for a page, "
            "or with "
            ".md or .csv for the tables."
        )
    return renderers[suffix]


def _all_tables(record: Record) -> dict[str, Table]:
    """What qualifies the numbers goes wherever they go."""
    remarks = [("Unfinished", "The goal was not reached.")] * prose.is_unfinished(record)
    remarks += [("Confidence", f"{100 * prose.confidence(record):g}%")]
    remarks += [("Assumes", text) for text in record["saved"]["assumptions"]]
    remarks += [("Warning", text) for text in record["warnings"]] + [
        ("Note", text) for text in record["notes"]
    ]
    closing = {
        "remarks": Table("Assumptions, warnings and notes", ("Kind", "Remark"), remarks),
        "repeat": Table("To repeat it", ("Item", "Value"), prose.repetition(record)),
    }
    return tables_of(record) | closing


def _markdown(record: Record) -> str:
    text = sections(
        f"# {_escaped(record['name'])}",
        f"{_escaped(prose.subtitle(record))}. {_escaped(prose.headline(record))}",
        *(f"**{label}.** {_escaped(text)}" for label, text in record["saved"]["account"]),
        *(
            f"## {_escaped(table.title)}\n\n{_markdown_table(table)}"
            for table in _all_tables(record).values()
        ),
        f"## Methods\n\n{_escaped(prose.methods(record))}",
    )
    return printable(text) + "\n"


def _markdown_table(table: Table) -> str:
    rule = ["---:" if table.is_numeric(column) else "---" for column in range(len(table.heading))]
    rows: list[Iterable[str]] = [
        map(_escaped, table.heading),
        rule,
        *(map(_escaped, row) for row in table.rows),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text).translate(_ENTITIES)


def _csv(record: Record) -> str:
    """The first column names each row's table. Rows are equally long, as readers of CSV expect."""
    rows: list[Sequence[str]] = [
        (key, *row) for key, table in _all_tables(record).items() for row in (table.heading, *table.rows)
    ]
    width, stream = max(map(len, rows)), io.StringIO()
    csv.writer(stream).writerows([*map(_csv_cell, row), *[""] * (width - len(row))] for row in rows)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # or else Excel reads it in a local code page


def _csv_cell(cell: str) -> str:
    if isinstance(cell, Number):
        return cell.replace(",", "")
    # A spreadsheet would run such text as a formula. Where it splits at semicolons, each starts a cell.
    text = re.sub(r"([;\t\n]\s*)(?=[=+\-@])", r"\1'", printable(cell))
    return "'" + text if text.lstrip().startswith(_FORMULA) else text
