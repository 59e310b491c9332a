"""The command that asks what the user knows on the way through the five steps."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.keeping import keep, keeping_options, typed_words
from advisor.cli.output import interruptible, write, write_json
from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.api.advice import Advice
    from advisor.cli.answers import Answers
    from advisor.experiments.experiment import Experiment

_LOOK_SECONDS = 3.0
# A replay gets these from the file, or does not depend on them.
_NOT_REPEATED = {"n", "half_width", "rel_error", "seconds", "confidence", "know", "mean", "strata"}
_NOT_REPEATED |= {"save_answers", "checkpoint", "explain", "seed", "model", "save", "report"}


@click.command()
@options.model_options
@options.project_options
@options.goal_options
@options.knowledge_options
@options.technique_options
@options.pilot_option
@options.seed_option
@options.execution_options
@click.option("--save-answers", metavar="FILE", help="Keep the answers, for advisor run --know FILE.")
@keeping_options
@options.json_option
@click.option("--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not.")
def ask(**given: Any) -> None:
    """Like run, but first ask a few questions whose answers could save runs.

    MODEL is as for run. Enter means "don't know". Answers may be piped in, one on each line.
    """
    # With --json, standard output is for the document alone.
    with redirect_stdout(sys.stderr if given["as_json"] else sys.stdout):
        advice = _consult(given)
    if given["as_json"]:
        write_json(advice.to_dict())


def _consult(given: options.Given) -> "Advice":
    from advisor.api.advising import advise
    from advisor.api.knowledge import collect_knowledge
    from advisor.api.projects import with_project_questions
    from advisor.cli.answers import Answers
    from advisor.cli.dialogue import Dialogue
    from advisor.experiments.goal import Goal

    experiment = with_project_questions(options.experiment_from(given), given["deadline"])
    arguments = options.goal_from(given) | options.knowledge_from(given) | options.technique_from(given)
    arguments |= options.execution_from(given) | {"pilot": given["pilot"], "seed": given["seed"]}
    dialogue, path = Dialogue(), given["save_answers"]
    if path and (Path(path).expanduser().is_dir() or not Path(path).expanduser().parent.is_dir()):
        raise AdvisorError(f"The answers cannot be saved as {path}. Name a file in a folder that exists.")
    goal, claims = collect_knowledge(Goal(**options.goal_from(given)), arguments["knowledge"])
    answers = Answers(dialogue, given["model"], goal, claims)
    with interruptible(lambda partial: write(str(partial))):
        try:
            _show_model(experiment, given["seed"], given["timeout"])
            with dialogue.hosting():
                advice = advise(experiment, **arguments, ask=dialogue.ask)
        except BaseException:
            _rescue(answers, path)
            raise
        write("\nNothing more was run." if advice.result is None else f"\n{advice}")
        if path:
            answers.save(path)
        keep(given, advice, path and _replay(path, advice.seed))
        for technique in given["explain"]:
            write("\n" + advice.explain(technique))
        if path := path or (answers.exist and answers.offer_to_save()):
            write(
                f"\nYour answers are in {path}. To get these numbers again:\n  {_replay(path, advice.seed)}"
            )
    return advice


def _show_model(experiment: "Experiment", seed: int | None, timeout: float | None) -> None:
    """A look of its own, as `inspect` takes: the run's first look has to wait for the goal."""
    from advisor.api.procedures import introspect
    from advisor.experiments.experiment import display_name
    from advisor.experiments.goal import Goal
    from advisor.procedure.brief import make_brief
    from advisor.reports.consultation import opening_text
    from advisor.runner.budget import Budget

    brief = make_brief(Goal(seconds=_LOOK_SECONDS), seed=seed)
    space, statistics = introspect(experiment, brief, Budget(brief.goal, timeout=timeout))
    write(opening_text(display_name(experiment), space, statistics[0]))


def _rescue(answers: "Answers", path: str | None) -> None:
    """Neither Ctrl-C nor a failing model loses what was typed."""
    if answers.exist:
        path = path or answers.free_name()
        answers.save(path)
        write(f"\nYour answers so far are in {path}. Go on with: --know {shlex.quote(path)}", error=True)


def _replay(path: str, seed: int) -> str:
    context = click.get_current_context()
    words = ["advisor", "run", context.params["model"], "--know", path, "--seed", str(seed)]
    return shlex.join([*words, *typed_words(without=_NOT_REPEATED)])


COMMANDS = [ask]
