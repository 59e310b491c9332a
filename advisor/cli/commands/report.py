"""The command that shows saved work again."""

import click

from advisor.cli import options
from advisor.cli.keeping import report_option
from advisor.cli.output import write, write_json


@click.command()
@click.argument("saved")
@report_option
@options.json_option
@click.option("--explain", multiple=True, metavar="TECHNIQUE", help="Also say why it was chosen, or why not.")
def report(saved: str, report: tuple[str, ...], as_json: bool, explain: tuple[str, ...]) -> None:
    """Show a saved result again, or turn it into a page.

    SAVED is a file that --save wrote. Nothing is run.
    """
    from advisor.api.loading import load

    found = load(saved)
    if as_json:
        write_json(found.to_dict())
    else:
        write("\n\n".join([str(found), *map(found.explain, explain)]))
    for path in report:
        found.report(path)


COMMANDS = [report]
