"""The command that finds the best scenario."""

import ast
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.keeping import keep, keeping_options
from advisor.cli.output import interruptible, progress_bar, write, write_json
from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.api.comparison import Comparison
    from advisor.experiments.experiment import Experiment

_PASSED_ON = (
    *("minimize", "maximize", "n", "indifference", "procedure"),
    *("seconds", "stop_after", "confidence", "pilot", "seed"),
)
_TABLES = (".csv", ".tsv", ".dat", ".txt", ".xlsx")
_FOR_MODELS = {"settings": "--set"} | {
    key: f"--{key.replace('_', '-')}" for key in ("vary", "scenarios", "output", "vectorized", "steady_state")
}


@click.command()
@options.model_options
@click.option("--vary", multiple=True, metavar="KEY=A,B,...", help="Values to compare. Several make a grid.")
@click.option("--scenarios", metavar="FILE", help="A table with a row for each scenario, or TOML.")
@click.option("--by", multiple=True, metavar="COLUMN,...", help="In a table of runs, what marks a scenario.")
@click.option("--minimize", metavar="WHAT", help="The best has the lowest of this output, or 'P(wait > 30)'.")
@click.option("--maximize", metavar="WHAT", help="The best has the highest.")
@click.option("-n", type=int, help="Runs of each scenario, pilot included. A cap, beside --indifference.")
@click.option("--indifference", type=float, help="Run until the best is known to within this much.")
@click.option("--procedure", metavar="hsu|yang-nelson", help="A textbook procedure, for equal variances.")
@click.option("--baseline", metavar="SCENARIO", help="Also give every difference from this scenario.")
@click.option("--pairs", is_flag=True, help="Also give the difference of every pair.")
@click.option("--seconds", type=float, help="Stop after this long.")
@click.option("--stop-after", type=int, help="Repeat a run that a time limit stopped after this many runs.")
@options.confidence_option
@options.knowledge_options
@options.technique_options
@options.pilot_option
@options.seed_option
@options.execution_options
@options.reader_options
@keeping_options
@options.json_option
@click.option("--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not.")
def compare(**given: Any) -> None:
    """Find which scenario is best.

    MODEL is as for run, or a table of finished runs as for analyze.

    \b
    Try: advisor compare clinic --vary doctors=3,4 --minimize stay -n 200
    Or:  advisor compare runs.csv --by doctors --minimize stay
    """
    from advisor.api import comparison

    if given["estimate"]:
        raise AdvisorError("A comparison has one criterion. Give it with --minimize or --maximize.")
    subject, scenarios = (given["model"], None) if _names_table(given) else _model_and_scenarios(given)
    if sum([given["baseline"] is not None, given["pairs"], given["indifference"] is not None]) > 1:
        raise AdvisorError("Give only one of --baseline, --pairs and --indifference.")
    arguments = options.knowledge_from(given) | options.technique_from(given) | options.execution_from(given)
    arguments |= (
        {key: given[key] for key in _PASSED_ON} | options.reader_from(given) | {"by": given["by"] or None}
    )
    with interruptible(partial(_show, given)):
        with progress_bar():
            found = comparison.compare(subject, scenarios, **arguments)
        _show(given, found)


def _names_table(given: options.Given) -> bool:
    for_models = [flag for key, flag in _FOR_MODELS.items() if given[key]]
    if given["by"] and for_models:
        raise AdvisorError(
            f"--by is for a table of finished runs, and {for_models[0]} for a model. Drop one."
        )
    path = Path(given["model"]).expanduser()
    return bool(given["by"]) or (not for_models and path.suffix.lower() in _TABLES)


def _model_and_scenarios(given: options.Given) -> tuple["Experiment", dict[str, dict[str, Any]]]:
    scenarios = _scenarios(given)
    if given["baseline"] is not None and given["baseline"] not in scenarios:  # before any run is spent
        raise AdvisorError(
            f"There is no scenario named {given['baseline']!r}. They are: {'; '.join(scenarios)}."
        )
    settings = [*given["settings"], *_always_set(scenarios)]
    return options.experiment_from(given | {"settings": settings}), scenarios


def _scenarios(given: options.Given) -> dict[str, dict[str, Any]]:
    from advisor.comparison.scenarios import grid, read_scenarios

    varied = options.pairs("--vary", given["vary"])
    keys = [key for key, _ in (*varied, *options.pairs("--set", given["settings"]))]
    if twice := [key for key, _ in varied if keys.count(key) > 1]:
        raise AdvisorError(f"{twice[0]!r} is given twice. List all its values in one --vary {twice[0]}=A,B.")
    if not (varied or given["scenarios"]):
        raise AdvisorError(
            "Say what to compare: --vary doctors=2,3,4, --scenarios FILE, or for a table --by COLUMN."
        )
    named, notes = read_scenarios(given["scenarios"]) if given["scenarios"] else ({}, ())
    for note in notes:
        write(f"Note: {note}", error=True)
    return grid({key: _values(text) for key, text in varied}, named)


def _always_set(scenarios: dict[str, dict[str, Any]]) -> list[str]:
    """Which function of a file is the model may depend on the parameters that it will be given."""
    first = next(iter(scenarios.values()), {})
    return [f"{key}={value!r}" for key, value in first.items() if all(key in x for x in scenarios.values())]


def _values(text: str) -> list[Any]:
    """Commas inside brackets or quotes belong to one value."""
    try:
        return list(ast.literal_eval(f"[{text}]"))
    except (ValueError, SyntaxError):
        return [options.literal(part.strip()) for part in text.split(",") if part.strip()]


def _show(given: options.Given, found: "Comparison") -> None:
    from advisor.reports.comparison import differences_text
    from advisor.reports.comparison_document import differences_document

    differences = found.differences(given["baseline"]) if given["pairs"] or given["baseline"] else {}
    if given["as_json"]:
        write_json(
            found.to_dict() | ({"differences": differences_document(differences)} if differences else {})
        )
    else:
        extra = [differences_text(differences, given["confidence"])] if differences else []
        write("\n\n".join([str(found), *extra, *map(found.explain, given["explain"])]))
    keep(given, found)


COMMANDS = [compare]
