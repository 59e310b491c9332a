"""The commands that take a model through some or all of the five steps."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.output import interruptible, progress_bar, write, write_json

if TYPE_CHECKING:
    from advisor.api.advice import Advice
    from advisor.experiments.experiment import Experiment

_MOST_SHOWN = 12
advising_options = options.together(
    options.model_options,
    options.project_options,
    options.goal_options,
    options.knowledge_options,
    options.technique_options,
    options.pilot_option,
    options.seed_option,
    options.execution_options,
    click.option("--replay", type=int, metavar="K", help="Run only replication K, and let it print."),
    options.json_option,
    click.option(
        "--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not."
    ),
)


@click.command(help="Find the best way to cut a model's variance, and run it." + options.MODEL_HELP)
@advising_options
def run(**given: Any) -> None:
    _advise(given, apply=True)


@click.command(help="Recommend a technique from a pilot, without the main run." + options.MODEL_HELP)
@advising_options
def pilot(**given: Any) -> None:
    _advise(given, apply=False)


def _advise(given: options.Given, apply: bool) -> None:
    from advisor.api.advising import advise
    from advisor.api.projects import with_project_questions

    experiment = with_project_questions(options.experiment_from(given), given["deadline"])
    arguments = options.goal_from(given) | options.knowledge_from(given) | options.technique_from(given)
    arguments |= options.execution_from(given) | {"pilot": given["pilot"], "seed": given["seed"]}
    procedure, show = partial(advise, experiment, **arguments, apply=apply), partial(_show, given, experiment)
    with interruptible(show):
        if given["replay"] is not None:
            return _replay(given, procedure)
        with progress_bar():
            advice = procedure()
        show(advice)


def _show(given: options.Given, experiment: "Experiment", advice: "Advice") -> None:
    from advisor.api.projects import criticality_of
    from advisor.networks.network import Network
    from advisor.reports.project import project_document, project_text

    text, document = [str(advice)], {}
    if isinstance(experiment.model, Network) and advice.result is not None and not given["estimate"]:
        criticality = criticality_of(experiment.model, advice.seed)
        text.append(project_text(advice.result, criticality))
        document = project_document(criticality)
    if given["as_json"]:
        write_json(advice.to_dict() | document)
    else:
        write("\n\n".join([*text, *map(advice.explain, given["explain"])]))


def _replay(given: options.Given, procedure: Callable[[], object]) -> None:
    from advisor.api.execution import replay
    from advisor.errors import AdvisorError
    from advisor.reports.document import plain

    if given["seed"] is None and given["checkpoint"] is None:
        raise AdvisorError("--replay repeats a replication of an earlier run. Give that run's --seed too.")
    # With --json, standard output is for the document alone.
    with redirect_stdout(sys.stderr if given["as_json"] else sys.stdout):
        name, outputs = replay(given["replay"], procedure)
    values = {output: column.tolist() for output, column in outputs.items()}
    if given["as_json"]:
        write_json({"replayed": name, "outputs": plain(values)})
    else:
        lines = [
            f"  {output}: {', '.join(map(repr, row[:_MOST_SHOWN]))}{', ...' * (len(row) > _MOST_SHOWN)}"
            for output, row in values.items()
        ]
        write("\n".join([f"The model ran {name} without failing.", *lines]))


COMMANDS = [run, pilot]
