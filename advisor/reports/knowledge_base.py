"""The knowledge base in words: techniques, theorems, and the vocabulary of the rules."""

from collections.abc import Iterator, Sequence

from advisor.reasoning.atoms import Atom
from advisor.reasoning.base import CLASSES, KnowledgeBase, Rule, Technique
from advisor.reasoning.facts import Fact
from advisor.reports.layout import labelled, paragraph, sections


def overview_text(base: KnowledgeBase) -> str:
    classes = [f"  {kind}  {title}" for kind, title in CLASSES.items()]
    return sections(
        paragraph("Every technique is made from six classes of transformation (Nelson and Schmeiser 1986):"),
        "\n".join(classes),
        *(_technique_text(technique) for technique in base.techniques.values()),
        _theorems_text([item.fact for item in base.theorems]),
        paragraph(
            "advisor explain CV shows one technique or composite with its rules. "
            "advisor explain --predicates lists what a rule of your own can use."
        ),
    )


def technique_text(base: KnowledgeBase, name: str) -> str:
    parts = base.parts(name)
    name = "+".join(parts)
    steps = [Atom("transformation", step) for part in parts for step in base.techniques[part].steps]
    enabling = [rule for rule in base.rules if set(steps).intersection(rule.conclusions)]
    mentioning = [
        rule
        for rule in base.rules
        for item in rule.conclusions
        if item.predicate in ("dominates", "refines", "excluded", "conflict") and name in item.arguments
    ]
    rules = list(dict.fromkeys([*enabling, *mentioning]))
    cited = {condition.pattern for rule in rules for condition in rule.conditions}
    return sections(
        f"{name} = {' + '.join(base.transformations(name))}" if len(parts) > 1 else "",
        *(_technique_text(base.techniques[part]) for part in parts),
        "\n".join(["Rules", *(line for rule in rules for line in _rule_lines(base, rule))]) if rules else "",
        _theorems_text([item.fact for item in base.theorems if cited.intersection(item.atoms)]),
    )


def predicates_text(base: KnowledgeBase) -> str:
    def group(heading: str, given: bool) -> str:
        lines = [
            paragraph(
                f"{Atom(item.name, item.parameters)}{': ' * bool(item.says)}{_bare(item.says)}",
                "  ",
                "      ",
            )
            for item in base.predicates.values()
            if item.given == given
        ]
        return "\n".join([heading, *lines])

    names = ", ".join(item.atoms[0].arguments[0] for item in base.theorems)
    return sections(
        group("Given by the model, by you or by the pilot", True),
        group("Concluded by rules", False),
        "Theorems\n" + paragraph(names, "  "),
    )


def _technique_text(technique: Technique) -> str:
    kinds = " + ".join(dict.fromkeys(kind for kind, _ in technique.steps))
    return "\n".join(
        [
            f"{technique.name}: {technique.title}" + (f" = {kinds}" if kinds else ""),
            labelled("  Does", technique.does.replace("{strata}", "some input") + "."),
            *(labelled(f"  {kind}", use) for kind, use in technique.steps),
            labelled("  Needs", technique.needs),
            *(labelled("  Also", variant) for variant in technique.variants),
            labelled("  Source", technique.source),
        ]
    )


def _theorems_text(theorems: Sequence[Fact]) -> str:
    lines = [paragraph(fact.statement + f" ({fact.origin})" * bool(fact.origin), "  - ") for fact in theorems]
    return "\n".join(["What mathematics says (PI.U)", *lines]) if lines else ""


def _rule_lines(base: KnowledgeBase, rule: Rule) -> Iterator[str]:
    def worded(items: Sequence[Atom]) -> str:
        named = [
            Atom(name, tuple(word.replace("?", "<") + ">" * (word[0] == "?") for word in words))
            for name, words in items
        ]
        return "; ".join(base.says(item) for item in named if item.predicate != "theorem")

    yield paragraph(rule.name[:1].upper() + rule.name[1:], "  ")
    clauses = {
        "if": worded([condition.pattern for condition in rule.conditions]),
        "unless": worded(rule.exceptions),
        "then": worded(rule.conclusions),
    }
    yield from (paragraph(text, f"    {word:<7}") for word, text in clauses.items() if text)


def _bare(template: str) -> str:
    return template.replace("{", "<").replace("}", ">")
