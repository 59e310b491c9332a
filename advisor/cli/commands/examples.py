"""The command that lists the shipped models, or copies one out."""

from pathlib import Path

import click

from advisor.cli import options
from advisor.cli.output import write, write_json
from advisor.errors import AdvisorError


@click.command()
@click.argument("name", required=False)
@click.argument("destination", required=False, default=".", type=click.Path(path_type=Path))
@options.json_option
def examples(name: str | None, destination: Path, as_json: bool) -> None:
    """List the example models, or copy the one called NAME to DESTINATION."""
    from advisor.experiments.examples import EXAMPLES, find_example
    from advisor.readers.text import write_atomically
    from advisor.reports.layout import table

    if name is None:
        document: dict[str, object] = {
            "examples": [{"name": e.name, "description": e.description} for e in EXAMPLES.values()]
        }
        listing = table([(item.name, item.description) for item in EXAMPLES.values()], "<<")
        text = f"{listing}\n\nRun one with `advisor run bank`, or copy it here with `advisor examples bank`."
    else:
        source = find_example(name).path
        target = destination / source.name if destination.is_dir() else destination
        if target.exists():
            raise AdvisorError(f"{target} already exists. Name another destination, or move it away.")
        write_atomically(target, source.read_text(encoding="utf-8"))
        document, text = {"written": str(target)}, f"Wrote {target}."
    if as_json:
        write_json(document)
    else:
        write(text)


COMMANDS = [examples]
