"""The questions in knowledge/questions.toml, and which of them the facts make worth asking."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from advisor.interview.question import Question
from advisor.readers.text import read_toml
from advisor.reasoning.atoms import Binding, filled
from advisor.reasoning.base import Rule
from advisor.reasoning.engine import Derivation
from advisor.reasoning.loading import read_rule
from advisor.shipped import shipped_folder

_FILE = "questions.toml"
_MOST_CHOICES = 12


class Stage(StrEnum):
    """When a question is asked. An answer must be in before the runs that it would change."""

    GOAL = "goal"
    BEFORE_PILOT = "before pilot"
    AFTER_PILOT = "after pilot"


@dataclass(frozen=True)
class Template:
    """A question whose wording has {variables}. It is worth asking when its rule's conditions are met."""

    stage: Stage
    rule: Rule
    techniques: tuple[str, ...]  # those that the answer could serve
    answer: str  # the kind of knowledge that a reply gives
    question: Question


@dataclass(frozen=True)
class Prompt:
    """A question about this model, and what is needed to read the reply."""

    question: Question
    answer: str
    names: Mapping[str, str]  # the value of each variable


@dataclass(frozen=True)
class Catalogue:
    templates: tuple[Template, ...]  # most valuable first
    most: Mapping[str, int]  # by stage

    def prompts(self, stage: Stage, derivation: Derivation, open_to: Collection[str]) -> Iterator[Prompt]:
        """`open_to` are the techniques that may be used at all."""
        for template in self.templates:
            serves = not template.techniques or any(name in open_to for name in template.techniques)
            if template.stage == stage and serves:
                yield from _prompts(template, derivation)


@cache
def catalogue() -> Catalogue:
    document = read_toml(shipped_folder("knowledge") / _FILE)
    templates = [
        Template(
            Stage(entry["stage"]),
            read_rule(_FILE, {"name": entry["key"], **entry}),
            tuple(entry.get("for", ())),
            entry["answer"],
            Question(
                entry["key"], entry["text"], entry["why"], tuple(entry.get("choices", ())), entry["form"]
            ),
        )
        for entry in sorted(document["question"], key=lambda entry: -entry["priority"])
    ]
    return Catalogue(tuple(templates), document["most"])


def _prompts(template: Template, derivation: Derivation) -> Iterator[Prompt]:
    """Bindings that give the same key make one question, and each adds its choices."""
    rule, wording = template.rule, template.question
    by_key: dict[str, list[Binding]] = {}
    for binding, _ in derivation.solutions(rule.conditions, {}):
        if not any(derivation.holds(item.bound(binding)) for item in rule.exceptions):
            by_key.setdefault(filled(wording.key, binding), []).append(binding)
    for key, bindings in by_key.items():
        choices = tuple(dict.fromkeys(filled(text, one) for one in bindings for text in wording.choices))
        binding = {**bindings[0], "?choices": ", ".join(choices[:_MOST_CHOICES])}
        text, why, form = (filled(words, binding) for words in (wording.text, wording.why, wording.form))
        names = {variable.removeprefix("?"): value for variable, value in binding.items()}
        yield Prompt(Question(key, text, why, choices, form), template.answer, names)
