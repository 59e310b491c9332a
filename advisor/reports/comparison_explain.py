"""Why a comparison used a technique, or why it did not."""

from advisor.comparison.verdict import Method, Reasoning
from advisor.errors import AdvisorError
from advisor.reasoning.base import CLASSES
from advisor.reasoning.facts import FactSource
from advisor.reports.layout import paragraph, sections


def explain_comparison(method: Method, technique: str) -> str:
    reasoning = _reasoning(method, technique)
    title = f"{reasoning.technique} ({reasoning.title})"
    if reasoning.obstacles:
        reasons = [paragraph(reason, "  - ") for reason in reasoning.obstacles]
        return "\n".join([paragraph(f"{title} was not used, because it does not apply:"), *reasons])
    facts = sorted(reasoning.facts, key=lambda fact: list(FactSource).index(fact.source))
    known = [paragraph(f"{fact} ({fact.origin})", "  ", "      ") for fact in facts]
    allowed = [paragraph(f"{kind} ({CLASSES[kind]}): {use}", "  ", "      ") for kind, use in reasoning.steps]
    return sections(
        paragraph(f"{title} {_verdict(method, reasoning.technique)}."),
        "\n".join(["What is known:", *known]) if known else "",
        "\n".join(["What that allows:", *allowed]) if allowed else "",
    )


def _reasoning(method: Method, technique: str) -> Reasoning:
    known = {frozenset(item.technique.split("+")): item for item in method.reasonings}
    names = [name.strip().upper() for name in str(technique).split("+")]
    if unknown := [name for name in names if frozenset([name]) not in known]:
        singles = ", ".join(item.technique for item in method.reasonings if "+" not in item.technique)
        raise AdvisorError(f"There is no technique named {unknown[0]!r}. Choose from {singles}.")
    if frozenset(names) in known:
        return known[frozenset(names)]
    parts = [known[frozenset([name])] for name in names]
    obstacles = tuple(dict.fromkeys(text for part in parts for text in part.obstacles))
    title = " with ".join(part.title for part in parts)
    return Reasoning("+".join(names), title, "", obstacles or ("CRUDE means that nothing is changed",))


def _verdict(method: Method, name: str) -> str:
    if name == method.technique:
        return f"was chosen: {method.reason}"
    if name in method.technique.split("+"):
        return f"was chosen, as part of {method.technique}: {method.reason}"
    judged = next(
        (item for item in method.candidates if name in (item.technique, *item.technique.split("+"))), None
    )
    if judged is not None:
        return f"was not chosen: {judged.reason}"
    return f"was not tried, in favour of {method.technique}: {method.reason}"
