"""The command that does step 1 alone."""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.output import write, write_json


@click.command(help="Show a model's inputs and outputs, and check its health." + options.MODEL_HELP)
@options.model_options
@options.project_options
@options.seed_option
@options.json_option
def inspect(**given: Any) -> None:
    from advisor.api.procedures import introspect
    from advisor.api.projects import with_project_questions
    from advisor.experiments.experiment import display_name
    from advisor.experiments.goal import Goal
    from advisor.procedure.brief import make_brief
    from advisor.reports.document import space_document
    from advisor.reports.terminal import space_text
    from advisor.runner.budget import Budget

    experiment, brief = options.experiment_from(given), make_brief(Goal(), seed=given["seed"])
    experiment = with_project_questions(experiment, given["deadline"])
    space, statistics = introspect(experiment, brief, Budget(brief.goal))
    if given["as_json"]:
        write_json(space_document(display_name(experiment), space, statistics))
    else:
        write(space_text(display_name(experiment), space, statistics))


COMMANDS = [inspect]
