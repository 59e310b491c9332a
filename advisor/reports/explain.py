"""Why a technique was chosen, or why it was not."""

from advisor.procedure.outcome import Outcome
from advisor.reasoning import explanation
from advisor.reasoning.atoms import atom
from advisor.reasoning.base import CLASSES
from advisor.reasoning.facts import FactSource
from advisor.reports.layout import paragraph, sections
from advisor.reports.numbers import roughly


def explain_technique(outcome: Outcome, technique: str) -> str:
    match = outcome.study.match
    derivation, base = match.derivation, match.derivation.base
    parts = base.parts(technique)
    name = "+".join(parts)
    title = f"{name} ({' with '.join(base.techniques[part].title for part in parts)})"
    if not explanation.is_offered(derivation, parts):
        reasons = [paragraph(reason, "  - ") for reason in explanation.obstacles(derivation, parts)]
        return "\n".join([paragraph(f"{title} was not used, because it does not apply:"), *reasons])

    goals = [*explanation.requirements(parts), atom("pays", name)]
    goals += [item for part in parts for item in derivation.matching(atom("refines", part, "?use"))]
    goals += derivation.matching(atom("dominates", "?better", name))
    facts, steps = explanation.support(derivation, goals)
    known = [
        paragraph(f"{fact} ({fact.origin})", "  ", "      ")
        for source in FactSource
        for fact in facts
        if fact.source == source
    ]
    kinds = base.transformations(name)
    allowed = [
        paragraph(f"{kind} ({CLASSES[kind]}): {step.arguments[1]}", "  ", "      ")
        for kind in kinds
        for step in steps
        if step.arguments[0] == kind
    ]
    return sections(
        paragraph(f"{title} {_verdict(outcome, name)}."),
        "\n".join(["What is known:", *known]) if known else "",
        "\n".join(["What that allows:", *allowed]) if allowed else "",
        f"Together, {' + '.join(kinds)} make {name}."
        if kinds
        else "It changes nothing, so it needs nothing.",
    )


def _verdict(outcome: Outcome, name: str) -> str:
    match = outcome.study.match
    judged = next((item for item in match.candidates if item.technique == name), None)
    if name == outcome.technique:
        return f"was chosen: {judged.reason}" if judged and name == match.technique else "was the fallback"
    if name == match.technique:
        return "was chosen by the pilot, but the run could not keep to it: see the warnings"
    if judged is not None:
        gain, best = roughly(judged.predicted_ratio), roughly(match.candidates[0].predicted_ratio)
        return f"was not chosen: {judged.reason} (a gain of {gain}, against {best} for {match.technique})"
    if name in match.unfit:
        return f"was not used: {match.unfit[name]}"
    if name.count("+") > 1:
        return "was not tried: the pilot judges one or two techniques at a time, but `use` can ask for more"
    return f"was not tried, because you asked for {match.technique}"
