"""A record as one self-contained page, or as a fragment for a notebook."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from advisor.reasoning.base import CLASSES
from advisor.reports.document import Record
from advisor.reports.layout import printable
from advisor.reports.page import prose
from advisor.reports.page.tables import SOURCES, estimates_table, fact_text, tables_of

if TYPE_CHECKING:
    from jinja2 import Environment

# What each class of transformation redefines (Nelson and Schmeiser 1986), as the crude experiment has it.
_REDEFINED = {
    "DR": ("Inputs", "drawn from the model's own distributions"),
    "DI": ("Inputs", "independent from run to run"),
    "EA": ("Outputs", "as the model returns them"),
    "SA": ("Outputs", "sampled as chance has it"),
    "AI": ("Statistic", "sees only the output"),
    "EI": ("Statistic", "the plain average"),
}


def page_html(record: Record) -> str:
    from advisor.reports.page.plots import plots_of

    facts = {source: [fact_text(x) for x in record["facts"] if x["source"] == source] for source in SOURCES}
    return _render(
        "page.html",
        record=record,
        saved=record["saved"],
        prose=prose,
        tables=tables_of(record),
        plots=plots_of(record),
        facts=facts,
        sources=SOURCES,
        classes=CLASSES,
        redefined=_REDEFINED,
    )


def notebook_html(record: Record) -> str:
    tables, saved = tables_of(record), record["saved"]
    remarks = [*saved["account"], *(("Assumes", text) for text in saved["assumptions"])]
    remarks += [*(("Note", text) for text in record["notes"]), *(("Warning", x) for x in record["warnings"])]
    return _render(
        "notebook.html",
        title=f"{record['name']}: {record['technique']}",
        unfinished=prose.is_unfinished(record),
        lead="" if record.get("result") else prose.headline(record),
        table=tables.get("answer") or tables.get("needed"),
        remarks=remarks,
    )


def result_html(result: dict[str, Any], technique: str, warnings: Sequence[str]) -> str:
    return _render(
        "notebook.html",
        title=technique,
        unfinished=not result["converged"],
        lead="",
        table=estimates_table(result),
        remarks=[("Warning", text) for text in warnings],
    )


def _render(template: str, **values: Any) -> str:
    return printable(_environment().get_template(template).render(values))


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
