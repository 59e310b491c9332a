"""The `advisor` command. Commands import the library only when they run, so that `--help` is quick."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import click

from advisor.cli import commands
from advisor.cli.output import write
from advisor.errors import AdvisorError, ModelError

_BAD_INPUT, _MODEL_FAILED = 2, 1
_MODULES = [import_module(f"{commands.__name__}.{found.name}") for found in iter_modules(commands.__path__)]


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ModelError as error:
            write(f"{error.trace.rstrip()}\n\nError: {error}".lstrip(), error=True)
            ctx.exit(_MODEL_FAILED)
        except AdvisorError as error:
            write(f"Error: {error}", error=True)
            ctx.exit(_BAD_INPUT)


@click.group(
    cls=_Commands,
    commands=[command for module in _MODULES for command in module.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="vr-advisor")
def main() -> None:
    """Get the same answer from a simulation in far fewer runs.

    Try: advisor run bank
    """
