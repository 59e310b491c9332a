"""The record of a comparison."""

from advisor.comparison.verdict import Verdict
from advisor.reasoning.loading import load_knowledge_base
from advisor.reports.comparison import PROCEDURES, account_of, comparison_text, decision_text
from advisor.reports.comparison_document import comparison_document
from advisor.reports.document import Record, plain
from advisor.reports.records.common import decomposition, versions


def comparison_record(verdict: Verdict) -> Record:
    techniques = load_knowledge_base().techniques
    facts = {item.technique: item.facts for item in verdict.method.reasonings}
    parts = verdict.method.technique.split("+")
    saved = {
        "kind": "comparison",
        "unit": "runs",
        "text": comparison_text(verdict),
        "decision": decision_text(verdict),
        "inference": PROCEDURES[verdict.procedure],
        "account": [(label, text) for label, text in account_of(verdict) if text],
        "assumptions": [],
        "reasoning": [decomposition(techniques[part], facts.get(part, ())) for part in parts],
        "versions": versions(),
        "command": None,
    }
    return comparison_document(verdict) | {"saved": plain(saved)}
