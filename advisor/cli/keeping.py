"""--save and --report, for every command that has something to keep."""

import functools
import os
import shlex
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.options import Given, together
from advisor.errors import AdvisorError

if TYPE_CHECKING:
    from advisor.api.advice import Advice
    from advisor.api.comparison import Comparison

_OTHER_FILES = ("model", "table", "saved", "know", "rules", "scenarios", "plan", "checkpoint", "save_answers")
# These change no number.
_NOT_REPEATED = {"save", "report", "as_json", "explain", "workers", "scheduler", "seed", "save_answers"}


def _paths_checked_first(command: Callable[..., Any]) -> Callable[..., Any]:
    """A bad path is refused now, and not after a long run."""

    @functools.wraps(command)
    def checked(**given: Any) -> Any:
        if given.get("save") is not None or given["report"]:
            _check_paths(given)
        return command(**given)

    return checked


report_option = together(
    click.option(
        "--report",
        multiple=True,
        metavar="FILE",
        help="Write a page (.html) or tables (.md, .csv). Repeatable.",
    ),
    _paths_checked_first,
)
keeping_options = together(
    click.option("--save", metavar="FILE", help="Save the work as JSON, for advisor report."), report_option
)


def keep(given: Given, found: "Advice | Comparison", command: str | None = None) -> None:
    """Writes what `keeping_options` asked for. The `command` that repeats it is by default the one typed."""
    from advisor.api.keeping import note_command

    if given["save"] is None and not given["report"]:
        return
    seed = ["--seed", str(found.seed)] * ("seed" in given and found.seed is not None)
    name = click.get_current_context().command.name or ""
    typed = shlex.join(["advisor", name, *typed_words(_NOT_REPEATED), *seed])
    note_command(found, command or typed + "  # with the same answers" * given.get("ask", name == "ask"))
    if given["save"] is not None:
        found.save(given["save"])
    for path in given["report"]:
        found.report(path)


def typed_words(without: Collection[str]) -> Iterator[str]:
    """The arguments and options of the running command, as they could be typed again."""
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if name in without or context.get_parameter_source(name) != click.core.ParameterSource.COMMANDLINE:
            continue
        for value in context.params[name] if option.multiple else [context.params[name]]:
            if not isinstance(option, click.Option):
                yield str(value)
            else:
                yield from option.opts[:1] if option.is_flag else [option.opts[0], str(value)]


def _check_paths(given: Given) -> None:
    from advisor.api.keeping import require_writable
    from advisor.reports.page.exports import renderer_for

    taken = {_real(part) for path in _paths(given, *_OTHER_FILES) for part in (path, path.partition(":")[0])}
    for path in _paths(given, "save", "report"):
        require_writable(path)
        if _real(path) in taken:
            raise AdvisorError(
                f"This command already uses {path}, which would be overwritten. Name another file."
            )
        taken.add(_real(path))
    for path in given["report"]:
        renderer_for(path)


def _paths(given: Given, *keys: str) -> Iterator[str]:
    for value in map(given.get, keys):
        yield from [value] if isinstance(value, str) else value or ()


def _real(path: str) -> str:
    return os.path.realpath(os.path.expanduser(path))
