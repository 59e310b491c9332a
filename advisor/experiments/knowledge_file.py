"""Knowledge files: a goal and claims, as TOML. Reading one runs no code."""

import inspect
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from advisor import know
from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim, Strata
from advisor.experiments.goal import Goal
from advisor.experiments.loading import load_function
from advisor.readers.text import read_toml

FORMAT = 1
_GOAL_KEYS = ("n", "half_width", "rel_error", "seconds", "confidence")
_REFERENCE = re.compile(r"(.+\.py|[\w.]+):(\w[\w.]*)", re.IGNORECASE)
_TYPES: dict[str, tuple[type | tuple[type, ...], str]] = {
    **dict.fromkeys(("output", "other", "input", "expression", "function", "model"), (str, "text in quotes")),
    **dict.fromkeys(("value", "mean", "low", "high"), ((int, float), "a number, without quotes")),
    **dict.fromkeys(("certain", "increasing"), (bool, "true or false, without quotes")),
    "probabilities": (dict, "a table such as { 1 = 0.2, 2 = 0.8 }"),
    "distribution": (dict, 'a table such as { name = "norm", loc = 3, scale = 1 }'),
}


@dataclass(frozen=True)
class Reference:
    """Stands for the function at `file.py:name`, which is loaded only when it is first used."""

    place: str  # an absolute path, or a module
    entry: str

    @classmethod
    def of(cls, text: str, folder: Path) -> "Reference":
        found = _REFERENCE.fullmatch(text.strip())
        if found is None:
            raise AdvisorError(f"{text!r} does not name a function. Write it as in helpers.py:my_function.")
        is_file = found[1].lower().endswith(".py")
        return cls(os.path.abspath(folder / os.path.expanduser(found[1])) if is_file else found[1], found[2])

    def seen_from(self, folder: Path) -> str:
        is_near = os.path.isabs(self.place) and Path(self.place).drive == folder.absolute().drive
        return (
            f"{Path(os.path.relpath(self.place, folder)).as_posix() if is_near else self.place}:{self.entry}"
        )

    @cached_property
    def __wrapped__(self) -> Callable[..., Any]:
        return load_function(f"{self.place}:{self.entry}", "")

    @property
    def __name__(self) -> str:
        return self.entry

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.__wrapped__)

    def __call__(self, /, *positional: Any, **arguments: Any) -> Any:
        return self.__wrapped__(*positional, **arguments)


def read_knowledge(path: str | os.PathLike[str]) -> tuple[Goal, list[Claim]]:
    document, folder = read_toml(path), Path(path).expanduser().parent
    if document.get("format", FORMAT) != FORMAT:
        raise AdvisorError(
            f"{path} has format {document['format']!r}, and this version reads format = {FORMAT}. "
            "Correct that line, or upgrade vr-advisor."
        )
    claims: list[Claim] = []
    where = str(path)
    try:
        _require_known(document, ["format", "goal", *know.__all__])
        for kind in (key for key in document if key in know.__all__):
            for number, entry in enumerate(_tables(kind, document[kind]), 1):
                where = f"{path}, [[{kind}]] number {number}"
                claims.append(claim_from(kind, entry, folder))
        where = f"{path}, [goal]"
        return _goal(document.get("goal", {})), claims
    except AdvisorError as error:
        raise AdvisorError(f"{where}: {error}") from None


def claim_from(kind: str, entry: Mapping[str, Any], folder: Path) -> Claim:
    """An entry's keys are the parameters of the function in `advisor.know` that is named `kind`."""
    make = getattr(know, kind)
    parameters = inspect.signature(make).parameters
    _require_known(entry, list(parameters))
    for name, parameter in parameters.items():
        if name not in entry and parameter.default is parameter.empty:
            raise AdvisorError(f"{name} is missing. Add it, as {_TYPES[name][1]}.")
    claim: Claim = make(**{key: _argument(key, value, folder) for key, value in entry.items()})
    return claim


def knowledge_text(goal: Goal, claims: Sequence[Claim], folder: Path) -> str:
    """What `read_knowledge` reads back from a file in `folder`. Each entry has its meaning as a comment."""
    stated = {key: getattr(goal, key) for key in _GOAL_KEYS if getattr(goal, key) != getattr(Goal(), key)}
    blocks = [f"format = {FORMAT}\n"] + ([tomli_w.dumps({"goal": stated})] if stated else [])
    for claim in claims:
        lines = [f"# {' '.join(str(claim).split())}", f"[[{type(claim).__name__.lower()}]]"]
        lines += [f"{key} = {_toml(value)}" for key, value in _entry(claim, folder).items()]
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)


def _goal(entry: Any) -> Goal:
    if not isinstance(entry, dict):
        raise AdvisorError("Write the goal as [goal], with a line such as rel_error = 0.01 under it.")
    _require_known(entry, _GOAL_KEYS)
    return Goal(**entry)


def _tables(kind: str, value: Any) -> list[dict[str, Any]]:
    tables = value if isinstance(value, list) else [value]
    if not all(isinstance(table, dict) for table in tables):
        raise AdvisorError(f"Put each {kind} under a heading [[{kind}]], with its keys on the lines below.")
    return tables


def _require_known(entry: Mapping[str, Any], keys: Sequence[str]) -> None:
    for key in entry:
        if key not in keys:
            near = "".join(f" Did you mean {name}?" for name in get_close_matches(key.lower(), keys, n=1))
            raise AdvisorError(f"The key {key!r} is unknown.{near} The keys are: {', '.join(keys)}.")


def _argument(key: str, value: Any, folder: Path) -> Any:
    kind, wording = _TYPES[key]
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        raise AdvisorError(f"{key} is {value!r}. Give {wording}.")
    if key in ("function", "model"):
        return Reference.of(str(value), folder)
    if isinstance(value, dict):
        return _distribution(value) if key == "distribution" else _chances(value)
    return value


def _chances(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads the bare key 0.5 as the key 5 inside the key 0."""
    chances: dict[str, Any] = {}
    for value, chance in table.items():
        parts = chance if isinstance(chance, dict) else {"": chance}
        chances |= {f"{value}.{decimals}": item for decimals, item in parts.items()}
    return {value.rstrip("."): chance for value, chance in chances.items()}


def _distribution(table: Mapping[str, Any]) -> Any:
    parameters = {key: value for key, value in table.items() if key != "name"}
    return named_distribution(str(table.get("name", "")), (), parameters)


def named_distribution(name: str, positional: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """A frozen scipy distribution, from a name and numbers alone."""
    from scipy import stats

    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise AdvisorError(f"{name!r} is not a scipy distribution. Give a name such as norm, expon or gamma.")
    values = (*positional, *keywords.values())
    try:
        if all(isinstance(value, int | float) and math.isfinite(value) for value in values):
            frozen = family(*positional, **keywords)
            if not math.isnan(frozen.support()[0]):
                return frozen
    except (TypeError, OverflowError):
        pass
    names = ", ".join(_parameter_names(family))
    raise AdvisorError(
        f"Those parameters do not define a {name} distribution. It takes the numbers: {names}."
    )


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *["scale"] * hasattr(family, "pdf")]


def _entry(claim: Claim, folder: Path) -> dict[str, Any]:
    entry = {item.name: getattr(claim, item.name) for item in fields(claim) if item.compare}
    del entry["certain"]
    if isinstance(claim, Strata):
        values = [repr(value).removesuffix(".0") for value in entry.pop("values")]
        entry["probabilities"] = dict(zip(entry.pop("words") or values, claim.probabilities, strict=True))
    for key, value in list(entry.items()):
        if isinstance(value, Reference):
            entry[key] = value.seen_from(folder)
        elif key == "distribution":
            given = dict(zip(_parameter_names(value.dist), value.args, strict=False))
            entry[key] = {"name": value.dist.name, **given, **value.kwds}
        elif value in (math.inf, -math.inf):
            del entry[key]
    return entry | ({} if claim.certain else {"certain": False})


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(tomli_w.dumps({key: item}).strip() for key, item in value.items()) + " }"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()
