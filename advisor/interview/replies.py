"""Reads what a person typed. A reply that cannot be read raises an error, which becomes the hint."""

import ast
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from advisor import know
from advisor.errors import AdvisorError
from advisor.experiments.claims import Claim
from advisor.experiments.goal import Goal
from advisor.experiments.knowledge_file import Reference, named_distribution

Names = Mapping[str, str]

YES = ("y", "yes", "true")
NO = ("n", "no", "none", "false")
_DOUBT = re.compile(r"^(?:maybe|probably|perhaps|about|roughly|i think)\b\s*|^~\s*|\s*\?$", re.IGNORECASE)
_NUMBER = r"[-+]?(?:\d{1,3}(?:,\d{3})+(?!\d)(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_GOAL_PART = re.compile(rf"(±|\+/?-)?\s*({_NUMBER})\s*(%|[a-z]*)")
_GOAL_JOINT = re.compile(r"\s*(?:,\s|;|\b(?:and|or|within|in|at most)\b)\s*")
_SECONDS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3_600, "hour": 3_600}


def read_goal(text: str) -> Goal:
    """Such as "1%", "±0.5", "500 runs", "2 min", or "1% within 30 s"."""
    stated: dict[str, Any] = {}
    for part in filter(None, _GOAL_JOINT.split(text.lower())):
        found = _GOAL_PART.fullmatch(part)
        if found is None:
            raise AdvisorError(f"{part!r} is not a precision, a number of runs or a time.")
        key, value = _goal_part(bool(found[1]), _number(found[2]), found[3])
        if stated.setdefault(key, value) != value:
            raise AdvisorError("That sets the same thing twice.")
    return Goal(**stated)


def _goal_part(either_side: bool, value: float, unit: str) -> tuple[str, float]:
    singular = unit.removesuffix("s") if len(unit) > 2 else unit
    if unit == "%":
        return "rel_error", value / 100
    if either_side:
        return "half_width", value
    if singular in _SECONDS:
        return "seconds", value * _SECONDS[singular]
    if singular in ("", "run", "replication") and value % 1 == 0:
        return "n", int(value)
    raise AdvisorError(f"It is not clear what {value:g} {unit or 'alone'} stands for.")


def read_claims(kind: str, text: str, names: Names) -> list[Claim]:
    """A reply that starts with a word such as "maybe", or ends in "?", gives a suspicion."""
    bare = _DOUBT.sub("", text)
    if bare.lower() in NO:
        return []
    return [replace(claim, certain=bare == text) for claim in _READERS[kind](bare or "yes", names)]


def _number(text: str) -> float:
    """Also a percentage or a fraction."""
    found = re.fullmatch(rf"({_NUMBER})\s*(%|/\s*{_NUMBER})?", text.strip().lower().replace("−", "-"))
    if found is None or re.match(r"[-+]?0\d*,", found[1]):
        raise AdvisorError(f"{text.strip()!r} is not a number." + " Decimals take a point." * ("," in text))
    divisor = 100.0 if found[2] == "%" else _number(found[2][1:]) if found[2] else 1.0
    if not divisor:
        raise AdvisorError(f"{text.strip()!r} divides by zero.")
    return float(found[1].replace(",", "")) / divisor


def _confirmed(make: Callable[[Names], Claim]) -> Callable[[str, Names], list[Claim]]:
    def read(text: str, names: Names) -> list[Claim]:
        if text.lower() not in YES:
            raise AdvisorError(f"{text!r} is neither yes nor no.")
        return [make(names)]

    return read


def _strata(text: str, names: Names) -> list[Claim]:
    pairs = [re.split("[:=]", part) for part in re.split("[,;]", text.strip("{} ")) if part.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise AdvisorError("Each value needs a colon and then its chance.")
    chances = {_number(value): _number(chance) for value, chance in pairs}
    if len(chances) < len(pairs):
        raise AdvisorError("A value is listed twice.")
    return [know.strata(names["x"], chances)]


def _bounds(text: str, names: Names) -> list[Claim]:
    if found := re.fullmatch(r"(at least|>=?|at most|<=?)\s*(.+)", text.lower()):
        side = "low" if found[1][0] == ">" or found[1] == "at least" else "high"
        return [know.bounds(names["y"], **{side: _number(found[2])}, certain=True)]
    ends = re.split(r"\s*(?:\bto\b|\band\b|,\s)\s*", text.lower().removeprefix("between "))
    if len(ends) != 2:
        raise AdvisorError(f"{text!r} is not a range.")
    return [know.bounds(names["y"], _number(ends[0]), _number(ends[1]))]


def _monotone(text: str, names: Names) -> list[Claim]:
    if text.lower() not in ("up", "down"):
        raise AdvisorError(f"{text!r} is not a direction.")
    return [know.monotone(names["y"], names["input"], text.lower() == "up")]


def _function(text: str) -> Reference:
    """Loads it now, so that a mistyped name can be asked for again."""
    reference = Reference.of(text.strip(" ,'\""), Path())
    inspect.signature(reference)
    return reference


def _similar(text: str, names: Names) -> list[Claim]:
    model, _, mean = text.rpartition(" ")
    if not model:
        raise AdvisorError("Both the function and its mean are needed.")
    return [know.similar(names["y"], _function(model), _number(mean))]


def _proposal(text: str, names: Names) -> list[Claim]:
    found = re.fullmatch(r"(.+?)\s*[=~:]\s*(?:stats\.)?(\w+)\s*(\(.*\))", text)
    try:
        call = ast.parse(f"law{found[3] if found else ''}", mode="eval").body
        if found is None or not isinstance(call, ast.Call):
            raise ValueError(text)
        positional = [ast.literal_eval(value) for value in call.args]
        keywords = {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (SyntaxError, ValueError, TypeError):
        raise AdvisorError(f"{text!r} is not an input and a distribution.") from None
    return [know.proposal(found[1], named_distribution(found[2], positional, keywords))]


_READERS: dict[str, Callable[[str, Names], list[Claim]]] = {
    "mean": lambda text, names: [know.mean(names["x"], _number(text))],
    "identity": _confirmed(lambda names: know.identity(names["y"], names["expression"])),
    "strata": _strata,
    "independent": _confirmed(lambda names: know.independent(names["x"], names["strata"])),
    "commensurate": _confirmed(lambda names: know.commensurate(names["y"], names["x"])),
    "bounds": _bounds,
    "monotone": _monotone,
    "conditional": lambda text, names: [know.conditional(names["estimate"], _function(text))],
    "similar": _similar,
    "analytic": lambda text, names: [know.analytic(names["y"], _function(text))],
    "proposal": _proposal,
    "untouched": lambda text, names: [know.untouched(name.strip()) for name in text.split(",")],
}
