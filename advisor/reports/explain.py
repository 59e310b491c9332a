"""Why a technique was chosen, or why it was not."""

from collections.abc import Sequence

from advisor.finished.rules import hindrances, is_finished
from advisor.procedure.matching import Match
from advisor.procedure.outcome import Outcome
from advisor.reasoning import explanation
from advisor.reasoning.atoms import Atom, atom
from advisor.reasoning.base import CLASSES
from advisor.reasoning.facts import Fact, FactSource
from advisor.reports.layout import paragraph, sections
from advisor.reports.numbers import roughly

_MOST_FACTS = {
    FactSource.EXPERIMENTER: 8,
    FactSource.MODEL: 4,
    FactSource.MATHEMATICS: 4,
    FactSource.PILOT: 2,
}
_SOURCES = "Facts come from you (PI.E), the model (PI.M), mathematics (PI.U) or the {runs} (PI.P)."


def explain_technique(outcome: Outcome, technique: str) -> str:
    match = outcome.study.match
    derivation, base = match.derivation, match.derivation.base
    parts = base.parts(technique)
    name = "+".join(parts)
    title = f"{name} ({' with '.join(base.techniques[part].title for part in parts)})"
    if not explanation.is_offered(derivation, parts):
        obstacles = hindrances(derivation, parts) or explanation.obstacles(derivation, parts)
        reasons = [paragraph(reason, "  - ") for reason in obstacles]
        return "\n".join([paragraph(f"{title} was not used, because:"), *reasons])
    verdict, kinds = paragraph(f"{title} {_verdict(outcome, name)}."), base.transformations(name)
    if not kinds:
        return sections(verdict, "It changes nothing, so it needs nothing.")
    sources = _SOURCES.format(runs="runs in the table" if is_finished(derivation) else "pilot runs")
    return sections(
        verdict,
        *(_chain(match, part) for part in parts),
        _worth(match, name),
        paragraph(f"{' + '.join(kinds)} {'make' if len(kinds) > 1 else 'makes'} {name}. {sources}"),
    )


def _chain(match: Match, part: str) -> str:
    """From the facts, through the transformations, to one technique."""
    derivation, technique = match.derivation, match.derivation.base.techniques[part]
    strata = match.prediction.plan.auxiliary.strata
    refinements = derivation.matching(atom("refines", part, "?use"))
    facts, _ = explanation.support(derivation, [*explanation.requirements([part]), *refinements])
    steps = [f"{use} ({kind}, {CLASSES[kind]})" for kind, use in technique.steps]
    return "\n".join(
        [
            paragraph(
                f"{part}: {technique.does.replace('{strata}', strata.name if strata else 'an input')}."
            ),
            "  Because",
            *_fact_lines(match, facts),
            "  the advisor can",
            *(paragraph(step, "    - ") for step in (*steps, *(item.arguments[1] for item in refinements))),
        ]
    )


def _worth(match: Match, name: str) -> str:
    """What the pilot measured, and what theory says of it beside the chosen technique."""
    derivation = match.derivation
    lines = _fact_lines(match, explanation.support(derivation, [atom("pays", name)])[0])
    rankings = derivation.matching(atom("dominates", "?better", name))
    rankings += derivation.matching(atom("dominates", name, "?worse")) if name == match.technique else []
    for ranking in sorted(rankings, key=lambda item: match.technique not in item.arguments)[:2]:
        source = _theorem_behind(match, ranking)
        lines.append(_line(f"{derivation.base.says(ranking)}{source}", FactSource.MATHEMATICS))
    return "\n".join(["What it is worth", *lines]) if lines else ""


def _theorem_behind(match: Match, ranking: Atom) -> str:
    graph = match.derivation.graph
    cause = next(iter(graph.predecessors(ranking)))
    cited = [item for item in getattr(cause, "premises", ()) if item.predicate == "theorem"]
    origins = [fact.origin for item in cited for fact in graph.predecessors(item) if fact.origin]
    return f" ({origins[0]})" if origins else ""


def _fact_lines(match: Match, facts: Sequence[Fact]) -> list[str]:
    """A few facts from each source: those about whatever explains most of the variance."""
    shares = {item.name: item.share for item in match.pilot.influences}
    weight = {
        item.fact: max((shares.get(word, 0.0) for one in item.atoms for word in one.arguments), default=0.0)
        for item in match.derivation.premises
    }
    lines = []
    for source, most in _MOST_FACTS.items():
        found = sorted((fact for fact in facts if fact.source == source), key=lambda f: -weight.get(f, 0.0))
        shown = found if len(found) == most + 1 else found[:most]
        lines += [_line(_worded(fact), source) for fact in shown]
        lines += (
            [_line(f"and {len(found) - most} more of the kind", source)] if len(found) > len(shown) else []
        )
    return lines


def _worded(fact: Fact) -> str:
    if fact.source == FactSource.EXPERIMENTER:
        return fact.statement if fact.certain else f"you suspect that {fact.statement}"
    if not fact.origin:
        return fact.statement
    return (
        f"{fact.statement}, from {fact.origin}"
        if fact.statement.endswith(")")
        else f"{fact.statement} ({fact.origin})"
    )


def _line(text: str, source: FactSource) -> str:
    return paragraph(text, f"    [{source}] ")


def _verdict(outcome: Outcome, name: str) -> str:
    match = outcome.study.match
    judged = next((item for item in match.candidates if item.technique == name), None)
    if name == outcome.technique:
        return f"was chosen: {judged.reason}" if judged and name == match.technique else "was the fallback"
    if name == match.technique:
        return "was chosen by the pilot, but the run could not keep to it: see the warnings"
    if judged is not None:
        gain, best = roughly(judged.predicted_ratio), roughly(match.candidates[0].predicted_ratio)
        return f"was not chosen: {judged.reason}. Its predicted gain is {gain}, against {best} for the winner"
    if name in match.unfit:
        return f"was not used: {match.unfit[name]}"
    if name.count("+") > 1:
        return "was not tried: the pilot judges one or two techniques at a time, but `use` can ask for more"
    return f"was not tried, because you asked for {match.technique}"
