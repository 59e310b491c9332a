"""The command for finished runs."""

import shlex
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.keeping import keep, keeping_options
from advisor.cli.output import interruptible, write, write_json
from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.api.advice import Advice


@click.command()
@click.argument("table")
@options.estimate_option
@options.confidence_option
@options.knowledge_options
@click.option(
    "--independent", multiple=True, metavar="A,B", help="Two columns that do not affect each other."
)
@click.option("--ask", is_flag=True, help="Ask a few questions whose answers could tighten the intervals.")
@click.option("--save-answers", metavar="FILE", help="Keep those answers, for --know FILE.")
@options.technique_options
@options.reader_options
@keeping_options
@options.json_option
@click.option("--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not.")
def analyze(**given: Any) -> None:
    """Get tighter intervals from the finished runs of any simulator.

    TABLE is a CSV, TSV or xlsx file with a row for each run.

    Try: advisor analyze runs.csv --estimate served --mean arrived=247.5
    """
    from advisor import know
    from advisor.api import analysis

    if given["ask"] and given["as_json"]:
        raise AdvisorError(
            "--json prints nothing but JSON, so it cannot --ask. Use --save-answers, then --know."
        )
    if given["save_answers"] and not given["ask"]:
        raise AdvisorError("--save-answers keeps the answers to the questions. Add --ask.")
    arguments = options.knowledge_from(given) | options.technique_from(given) | options.reader_from(given)
    arguments |= {"estimate": list(given["estimate"]) or None, "confidence": given["confidence"]}
    pairs = options.pairs("--independent", given["independent"], ",")
    arguments["knowledge"] += [know.independent(*pair) for pair in pairs]
    with interruptible(lambda partial: _show(given, partial)):
        if given["ask"]:
            _consult(given, arguments)
        else:
            _show(given, analysis.analyze(given["table"], **arguments))


def _consult(given: options.Given, arguments: options.Given) -> None:
    from advisor.api import analysis
    from advisor.api.knowledge import collect_knowledge
    from advisor.cli.answers import Answers
    from advisor.cli.dialogue import Dialogue
    from advisor.experiments.goal import Goal

    dialogue, path = Dialogue(), given["save_answers"]
    goal, claims = collect_knowledge(Goal(confidence=given["confidence"]), arguments["knowledge"])
    answers = Answers(dialogue, given["table"], goal, claims)
    write("Press Enter if you don't know. You can also type why, back, or done to skip the rest.")
    with dialogue.hosting():
        advice = analysis.analyze(given["table"], **arguments, ask=dialogue.ask)
    write("" if dialogue.interview.answers else "No question needed an answer.\n")
    _show(given, advice)
    if path:
        answers.save(path)
    if path := path or (answers.exist and answers.offer_to_save()):
        write(f"\nYour answers are in {path}. Next time, give --know {shlex.quote(path)} in place of --ask.")


def _show(given: options.Given, advice: "Advice") -> None:
    if given["as_json"]:
        write_json(advice.to_dict())
    else:
        write("\n\n".join([str(advice), *map(advice.explain, given["explain"])]))
    keep(given, advice)


COMMANDS = [analyze]
