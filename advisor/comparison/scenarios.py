"""The alternatives to compare: from a mapping, a grid of values or a file."""

import ast
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from advisor.errors import AdvisorError
from advisor.experiments.experiment import Experiment, as_experiment
from advisor.readers.column import Column
from advisor.readers.table import read_table
from advisor.readers.text import read_toml

Params = dict[str, Any]

MOST_SCENARIOS = 500
_NAME_COLUMNS = ("scenario", "name", "scenario name", "scenario_name", "label")
_EXAMPLE = '{"three": {"doctors": 3}, "four": {"doctors": 4}}, or --vary doctors=3,4'


@dataclass(frozen=True)
class Scenario:
    key: Hashable  # as the user gave it
    experiment: Experiment

    @property
    def name(self) -> str:
        return str(self.key)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Names this scenario in any error."""
        try:
            yield
        except AdvisorError as error:
            # A replication's number names no scenario, so the command line cannot replay it.
            message = re.sub(r"\n[^\n]*? --replay \d+ [^.]*\. ", "\nTo run it again alone: ", str(error))
            error.args = (f"Scenario {self.name!r}: {message}",)
            raise


def scenarios_of(base: Any, given: Any) -> list[Scenario]:
    """`given` maps names to `params` for `base`, or to experiments. A list of `params` names itself."""
    if given is None and isinstance(base, Mapping):
        base, given = None, base
    if isinstance(given, list | tuple) and all(isinstance(item, Mapping) for item in given):
        given = _by_name([name_of(item) for item in given], given)
    if not isinstance(given, Mapping):
        raise AdvisorError(
            f"Say which scenarios to compare, each with a name and its parameters: {_EXAMPLE}."
        )
    if len(given) < 2:
        raise AdvisorError(
            f"A comparison needs at least two scenarios, and got {len(given)}. Give them as in {_EXAMPLE}. "
            "To estimate one alone, use advise (advisor run)."
        )
    _require_few(len(given))
    _require_distinct([str(key) for key in given])
    return [_scenario(base, key, item) for key, item in given.items()]


def twins(scenarios: Sequence[Scenario]) -> list[int]:
    """For each scenario, the first that is the very same experiment."""

    def same(one: Experiment, other: Experiment) -> bool:
        if one.model is not other.model or one.inputs is not other.inputs:
            return False
        try:
            return dict(one.params or {}) == dict(other.params or {})
        except ValueError:  # arrays have no one truth value
            return False

    experiments = [item.experiment for item in scenarios]
    return [next((j for j in range(i) if same(one, experiments[j])), i) for i, one in enumerate(experiments)]


def name_of(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in params.items()) or "as given"


def grid(values: Mapping[str, Sequence[Any]], named: Mapping[str, Params]) -> dict[str, Params]:
    """Every combination of the values, for each of the `named` scenarios if there are any."""
    if clash := sorted({key for params in named.values() for key in params} & set(values)):
        raise AdvisorError(
            f"{clash[0]!r} is both varied and set by the scenarios' file. Drop one of the two."
        )
    count = max(len(named), 1)
    for options in values.values():
        count *= len(options)
    _require_few(count)
    points = [dict(zip(values, point, strict=True)) for point in product(*values.values())]
    cells = [(name, params, point) for name, params in (named or {"": {}}).items() for point in points]
    names = [", ".join(filter(None, [name, name_of(point) if point else ""])) for name, _, point in cells]
    return _by_name(names, [params | point for _, params, point in cells])


def read_scenarios(path: str) -> tuple[dict[str, Params], tuple[str, ...]]:
    """From a table with a row for each, or TOML with a section for each. Also gives the reader's notes."""
    if Path(path).suffix.lower() == ".toml":
        return _from_toml(path), ()
    table = read_table(path)
    naming = next((column for column in table.columns if column.name.lower() in _NAME_COLUMNS), None)
    cells = {column.name: _cells(column) for column in table.columns if column is not naming}
    if not cells:
        raise AdvisorError(f"{path} sets no parameter. Add a column for each, headed by its name.")
    rows = [
        {name: values[row] for name, values in cells.items() if values[row] != ""}
        for row in range(len(table))
    ]
    names = [(naming.text[row] if naming else "") or name_of(params) for row, params in enumerate(rows)]
    return _by_name(names, rows), table.notes


def _scenario(base: Any, key: Hashable, item: Any) -> Scenario:
    if base is None and isinstance(item, Mapping):
        raise AdvisorError(f"Scenario {key!r} gives parameters, but there is no model. Give the model first.")
    if not isinstance(item, Mapping):
        if isinstance(item, str | int | float | list | tuple | None):
            raise AdvisorError(
                f"Scenario {key!r} is {item!r}. Give an Experiment, or parameters: {_EXAMPLE}."
            )
        return Scenario(key, as_experiment(item))
    experiment = as_experiment(base)
    with Scenario(key, experiment).blamed():
        return Scenario(key, replace(experiment, params={**(experiment.params or {}), **item} or None))


def _from_toml(path: str) -> dict[str, Params]:
    document = read_toml(path)
    for key in ("scenarios", "scenario"):
        if set(document) == {key}:
            document = document[key]
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        rows = [_dotted({key: value for key, value in item.items() if key != "name"}) for item in document]
        names = [str(item.get("name") or name_of(row)) for item, row in zip(document, rows, strict=True)]
        return _by_name(names, rows)
    if not isinstance(document, dict) or not all(isinstance(item, dict) for item in document.values()):
        raise AdvisorError(
            f"{path} has a value outside any scenario. Start each scenario with its name in brackets, as in "
            "[busy], and put its parameters below. Use --set for those that all share."
        )
    return {name: _dotted(params) for name, params in document.items()}


def _dotted(params: Mapping[str, Any], prefix: str = "") -> Params:
    """TOML reads `g.doctors = 3` as a table within a table."""
    flat: Params = {}
    for key, value in params.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _cells(column: Column) -> list[Any]:
    """Whole numbers stay whole, since models count with them. An empty cell leaves the model's default."""
    if not column.is_numeric or (column.problem and any(isinstance(_literal(x), str) for x in column.text)):
        return [_literal(text) for text in column.text]
    values = []
    for text, number in zip(column.text, column.numbers().tolist(), strict=True):
        written = _literal(text)
        is_word = isinstance(written, bool) or number != number
        values.append(written if is_word else int(number) if number.is_integer() else number)
    return values


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.capitalize() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError):
        return text


def _by_name(names: Sequence[str], params: Sequence[Mapping[str, Any]]) -> dict[str, Params]:
    """A scenario that is given twice is kept, and numbered. Two different ones may not share a name."""
    named: dict[str, Params] = {}
    seen: Counter[str] = Counter()
    for name, own in zip(names, params, strict=True):
        seen[name] += 1
        if seen[name] > 1 and name_of(own) != name_of(named[name]):
            _require_distinct(names)
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = dict(own)
    return named


def _require_distinct(names: Sequence[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise AdvisorError(f"{count} scenarios are named {name!r}. Give each a name of its own.")


def _require_few(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise AdvisorError(
            f"{count:,} scenarios are more than the {MOST_SCENARIOS} that can be compared at once. Start "
            "with a coarser grid, and refine it around the best."
        )
