"""A comparison as plain JSON values."""

from collections.abc import Mapping
from typing import Any

from advisor.comparison.verdict import Verdict
from advisor.procedure.result import Estimate
from advisor.reports.document import FORMAT, plain


def comparison_document(verdict: Verdict) -> dict[str, Any]:
    """Without the time taken, so that one seed gives one document."""
    decision, method = verdict.decision, verdict.method
    document = {
        "format": FORMAT,
        "name": verdict.name,
        "seed": verdict.seed,
        "minimize" if verdict.minimize else "maximize": verdict.criterion,
        "procedure": verdict.procedure,
        "indifference": verdict.indifference,
        "confidence": verdict.confidence,
        "best": decision.best,
        "contenders": decision.contenders,
        "tied": decision.tied,
        "most_lost": decision.regret,
        "further_runs": decision.further_runs,
        "intervals": {item.name: item.interval for item in decision.placings},
        "estimates": {
            item.name: _estimate(item.estimate) | {"runs": item.runs} for item in decision.placings
        },
        "replications": verdict.replications,
        "converged": verdict.converged,
        "technique": method.technique,
        "transformations": method.transformations,
        "gain": method.gain,
        "inputs": method.inputs,
        "candidates": method.candidates,
        "facts": method.facts,
        "notes": verdict.notes,
        "warnings": verdict.warnings,
    }
    return dict(plain(document))


def differences_document(differences: Mapping[tuple[str, str], Estimate]) -> list[dict[str, Any]]:
    return [{"scenario": one, "minus": other} | _estimate(item) for (one, other), item in differences.items()]


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return dict(plain(estimate), half_width=plain(estimate.half_width))
