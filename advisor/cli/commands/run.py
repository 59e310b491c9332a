"""The commands that take a model through some or all of the five steps."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.keeping import keep, keeping_options, typed_words
from advisor.cli.output import interruptible, progress_bar, write, write_json
from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.api.advice import Advice
    from advisor.experiments.experiment import Experiment

_MOST_SHOWN = 12
_FIXED_BY_A_PLAN = {"use", "avoid", "option", "pilot", "rules", "replay", "estimate"}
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
    keeping_options,
    options.json_option,
    click.option(
        "--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not."
    ),
)


@click.command(help="Find the best way to cut a model's variance, and run it." + options.MODEL_HELP)
@advising_options
@click.option("--plan", metavar="FILE", help="Skip the pilot, and follow the plan that --save kept in FILE.")
def run(**given: Any) -> None:
    if given["plan"] is None:
        _advise(given, apply=True)
    else:
        _follow_plan(given)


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


def _follow_plan(given: options.Given) -> None:
    from advisor.api.loading import follow_plan
    from advisor.api.projects import with_project_questions

    if flag := next(typed_words(without=given.keys() - _FIXED_BY_A_PLAN), None):
        raise AdvisorError(f"{flag} cannot go with --plan, since the plan is already made. Leave one out.")
    experiment = options.experiment_from(given)
    if given["deadline"]:
        experiment = with_project_questions(experiment, given["deadline"])
    knowledge = options.knowledge_from(given)["knowledge"]
    goal, how = options.goal_from(given), options.execution_from(given) | {"seed": given["seed"]}
    if not any(typed_words(without=given.keys() - {"confidence"})):
        goal["confidence"] = None  # the plan's own
    show = partial(_show, given, experiment)
    with interruptible(show):
        with progress_bar():
            advice = follow_plan(given["plan"], experiment, knowledge, goal, **how)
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
    try:
        if given["as_json"]:
            write_json(advice.to_dict() | document)
        else:
            write("\n\n".join([*text, *map(advice.explain, given["explain"])]))
    finally:  # a closed pipe must not lose a long run
        keep(given, advice)


def _replay(given: options.Given, procedure: Callable[[], object]) -> None:
    from advisor.api.execution import replay
    from advisor.reports.document import plain

    if given["save"] or given["report"]:
        raise AdvisorError("--replay runs one replication, so there is nothing to --save or --report.")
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
