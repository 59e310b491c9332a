"""Options that several commands share, and their meaning as arguments of the library."""

import ast
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.experiments.claims import Claim
    from advisor.experiments.experiment import Experiment

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Given = dict[str, Any]
MODEL_HELP = """

    MODEL is an example's name, file.py, file.py:name, package.module:name, a call such as
    'file.py:Model(seed).run()', or a project file.
"""


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


estimate_option = click.option(
    "--estimate",
    multiple=True,
    metavar="WHAT",
    help="An output's name, 'P(T > 90)' or 'quantile(T, 0.9)'. Repeatable.",
)
model_options = together(
    click.argument("model"),
    estimate_option,
    click.option(
        "--output",
        multiple=True,
        metavar="NAME=EXPR",
        help="Name an output in a script or object, as in 'wait=mean(waits)'.",
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Fix a parameter, module constant or class attribute.",
    ),
    click.option("--vectorized", is_flag=True, help="The model takes n and returns n results."),
    click.option("--steady-state", is_flag=True, help="The model yields the observations of one long run."),
    click.option("--show-output", is_flag=True, help="Let the model print."),
)
reader_options = together(
    click.option("--encoding", help="A table's text encoding, such as cp1252, if it is not detected."),
    click.option("--delimiter", help="What separates its cells."),
    click.option("--decimal", help="Its decimal mark: a point or a comma."),
    click.option("--sheet", help="The sheet of a workbook, by name or number."),
    click.option("--header-row", type=int, help="The row that has the column names."),
)
project_options = together(
    click.option(
        "--deadline",
        type=float,
        multiple=True,
        metavar="T",
        help="Give a project's chance of ending by then. Repeatable.",
    ),
    click.option(
        "--spread", type=float, help="Let a project's single durations vary: 0.25 for 25% each way."
    ),
    click.option("--distribution", metavar="pert|triangular", help="For a project's three-point estimates."),
    reader_options,
)
confidence_option = click.option(
    "--confidence", type=float, default=0.95, show_default=True, help="Of the intervals."
)
goal_options = together(
    click.option("-n", type=int, help="Runs in all, pilot included. A cap, beside a precision."),
    click.option("--half-width", type=float, help="Run until the interval is this narrow on each side."),
    click.option("--rel-error", type=float, help="The same, as a fraction of the answer: 0.01 for 1%."),
    click.option("--seconds", type=float, help="Stop after this long."),
    click.option(
        "--stop-after", type=int, help="Repeat a run that a time limit stopped after this many runs."
    ),
    confidence_option,
)
knowledge_options = together(
    click.option("--know", multiple=True, metavar="FILE", help="What you know, as a TOML file."),
    click.option("--mean", multiple=True, metavar="OUTPUT=VALUE", help="An output's exact mean."),
    click.option(
        "--strata",
        multiple=True,
        metavar="OUTPUT=V:P,...",
        help="An output's values and chances, as in tellers=1:0.2,2:0.8.",
    ),
    click.option("--rules", multiple=True, metavar="FILE", help="Add rules to the knowledge base."),
)
technique_options = together(
    click.option("--use", metavar="TECHNIQUE", help="Force a technique, such as STRAT+CV."),
    click.option("--avoid", multiple=True, metavar="TECHNIQUE", help="Rule a technique out."),
    click.option(
        "--option",
        multiple=True,
        metavar="KEY=VALUE",
        help="A technique's variant: b, controls, allocation, points.",
    ),
)
execution_options = together(
    click.option("--workers", default="1", metavar="N|auto", help="Run on this many local processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
    click.option("--checkpoint", metavar="FILE", help="Save the work as it goes, and resume from it."),
    click.option("--timeout", type=float, metavar="SECONDS", help="Stop if one replication takes longer."),
)
seed_option = click.option("--seed", type=int, help="Makes the run repeatable.")
pilot_option = click.option("--pilot", type=int, help="The pilot's size.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON and nothing else.")


def experiment_from(given: Given) -> "Experiment":
    """From `model_options`, and from `project_options` where the command has them."""
    from advisor.api.projects import read_project
    from advisor.experiments.experiment import Experiment
    from advisor.experiments.file_experiment import refuse_network_outputs
    from advisor.experiments.loading import load_experiment

    spec, asked = given["model"], {key: given[key] for key in ("vectorized", "steady_state")}
    asked["params"] = {key: literal(value) for key, value in pairs("--set", given["settings"])}
    asked["estimate"] = list(given["estimate"]) or None
    if reading := reader_from(given) | _stated(given, "spread", "distribution"):
        network = read_project(spec, reading)
        refuse_network_outputs(given["output"])
        return Experiment(network, name=Path(spec).name, **asked)
    return load_experiment(spec, outputs=given["output"], quiet=not given["show_output"], **asked)


def reader_from(given: Given) -> Given:
    """Those of `read_table`'s arguments that were given."""
    return _stated(given, "encoding", "delimiter", "decimal", "sheet", "header_row")


def _stated(given: Given, *keys: str) -> Given:
    return {key: given[key] for key in keys if given.get(key) is not None}


def goal_from(given: Given) -> Given:
    return {
        key: given[key] for key in ("n", "half_width", "rel_error", "seconds", "stop_after", "confidence")
    }


def execution_from(given: Given) -> Given:
    return {
        "workers": literal(given["workers"]),
        "executor": given["scheduler"],
        "checkpoint": given["checkpoint"],
        "timeout": given["timeout"],
    }


def knowledge_from(given: Given) -> Given:
    from advisor import know

    claims: list[Claim] = [know.mean(name, literal(value)) for name, value in pairs("--mean", given["mean"])]
    for name, text in pairs("--strata", given["strata"]):
        chances = {
            literal(value): literal(chance) for value, chance in pairs("--strata", text.split(","), ":")
        }
        claims.append(know.strata(name, chances))
    return {"knowledge": [*given["know"], *claims], "rules": given["rules"]}


def technique_from(given: Given) -> Given:
    options = {
        key: [name.strip() for name in value.split(",")] if key == "controls" else literal(value)
        for key, value in pairs("--option", given["option"])
    }
    return {
        "use": given["use"],
        "avoid": [name for names in given["avoid"] for name in names.split(",")],
        "options": options,
    }


def pairs(flag: str, texts: Sequence[str], separator: str = "=") -> list[tuple[str, str]]:
    found = [text.partition(separator) for text in texts]
    for key, between, value in found:
        if not (key.strip() and between and value.strip()):
            raise AdvisorError(f"{flag} got {key + between + value!r}. Write it as name{separator}value.")
    return [(key.strip(), value.strip()) for key, _, value in found]


def literal(text: str) -> Any:
    """A number, list or other Python literal where the text is one, and else the text itself."""
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
