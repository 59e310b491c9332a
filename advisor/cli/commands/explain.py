"""The command that prints the knowledge base."""

import click

from advisor.cli.output import write


@click.command()
@click.argument("technique", required=False)
@click.option("--predicates", is_flag=True, help="List what a rule can test and conclude.")
@click.option("--rules", multiple=True, metavar="FILE", help="Check these rules, and add them.")
def explain(technique: str | None, predicates: bool, rules: tuple[str, ...]) -> None:
    """Show the techniques: what each is made of, what it needs, and its source.

    TECHNIQUE, such as CV or CE+LHS, shows one with its rules. To learn why one was or was not chosen for a
    model, use: advisor run MODEL --explain TECHNIQUE
    """
    from advisor.reasoning.loading import load_knowledge_base
    from advisor.reports import knowledge_base

    base = load_knowledge_base(rules)
    texts = [knowledge_base.technique_text(base, technique)] if technique else []
    texts += [knowledge_base.predicates_text(base)] if predicates else []
    write("\n\n".join(texts) or knowledge_base.overview_text(base))


COMMANDS = [explain]
