"""`analyze`: advice on runs that are already made."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from advisor.api.advice import Advice
from advisor.api.knowledge import collect_knowledge
from advisor.experiments.experiment import check_estimate
from advisor.experiments.goal import Goal
from advisor.finished.analysis import analyse
from advisor.procedure.brief import Paths, make_brief
from advisor.readers.table import read_table
from advisor.runner.worker import one_thread


def analyze(
    table: Any,
    *,
    estimate: str | Sequence[str] | None = None,
    confidence: float = 0.95,
    knowledge: Any = (),
    rules: Paths = (),
    ask: Callable[[Any], str | None] | None = None,
    use: str | None = None,
    avoid: str | Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> Advice:
    """Gets the tightest valid intervals from the finished runs of any simulator.

    `table` is a file's path, a DataFrame or a mapping of columns, with a row for each run. `estimate` names
    columns, "P(wait > 30)" or "quantile(wait, 0.9)"; by default the mean of every result. The first decides
    the technique. Any gain comes from `knowledge` about other columns, such as `know.mean("arrived", 247.5)`.
    The arguments from `encoding` on say how to read a file, where that is not detected.
    """
    check_estimate(estimate)
    labels = [estimate] if isinstance(estimate, str) else list(dict.fromkeys(estimate or ()))
    goal, claims = collect_knowledge(Goal(confidence=confidence), knowledge)
    brief = make_brief(
        Goal(confidence=goal.confidence),
        claims,
        ask=ask,
        rules=rules,
        use=use,
        avoid=avoid,
        options=options,
        seed=0,
    )
    read = read_table(
        table, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet, header_row=header_row
    )
    with one_thread():
        return Advice(analyse(read, labels, brief), None)
