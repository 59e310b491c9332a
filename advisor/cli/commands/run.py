"""The commands that take a model through some or all of the five steps."""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.output import progress_bar, write, write_json

_MODEL_HELP = """

    MODEL is an example's name, file.py, file.py:name, package.module:name, a call such as
    'file.py:Model(seed).run()', or a project file.
"""
advising_options = options.together(
    options.model_options,
    options.goal_options,
    options.knowledge_options,
    options.technique_options,
    options.pilot_option,
    options.seed_option,
    options.json_option,
    click.option(
        "--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not."
    ),
)


@click.command(help="Find the best way to cut a model's variance, and run it." + _MODEL_HELP)
@advising_options
def run(**given: Any) -> None:
    _advise(given, apply=True)


@click.command(help="Recommend a technique from a pilot, without the main run." + _MODEL_HELP)
@advising_options
def pilot(**given: Any) -> None:
    _advise(given, apply=False)


@click.command(help="Show a model's inputs and outputs, and check its health." + _MODEL_HELP)
@options.model_options
@options.seed_option
@options.json_option
def inspect(**given: Any) -> None:
    from advisor.experiments.experiment import display_name
    from advisor.experiments.goal import Goal
    from advisor.procedure.brief import make_brief
    from advisor.procedure.first_look import introspect
    from advisor.reports.document import space_document
    from advisor.reports.terminal import space_text
    from advisor.runner.budget import Budget

    experiment, brief = options.experiment_from(given), make_brief(Goal(), seed=given["seed"])
    runner, _, statistics = introspect(experiment, brief, Budget(brief.goal))
    if given["as_json"]:
        write_json(space_document(display_name(experiment), runner.space, statistics))
    else:
        write(space_text(display_name(experiment), runner.space, statistics))


def _advise(given: options.Given, apply: bool) -> None:
    from advisor.api.advice import advise

    arguments = options.goal_from(given) | options.knowledge_from(given) | options.technique_from(given)
    with progress_bar():
        advice = advise(
            options.experiment_from(given), **arguments, pilot=given["pilot"], seed=given["seed"], apply=apply
        )
    if given["as_json"]:
        write_json(advice.to_dict())
    else:
        write("\n\n".join([str(advice), *map(advice.explain, given["explain"])]))


COMMANDS = [run, pilot, inspect]
