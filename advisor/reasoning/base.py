"""The knowledge base: predicates, theorems, techniques and rules."""

from collections.abc import Mapping
from dataclasses import dataclass

from advisor.errors import AdvisorError
from advisor.reasoning.atoms import Atom, atom, is_variable
from advisor.reasoning.facts import Premise

UNWORDED = "nothing shows"  # opens the reason for a missing fact whose predicate has no `lacks`
CLASSES = {
    "DR": "distribution replacement",
    "DI": "dependence induction",
    "EA": "equivalent allocation",
    "SA": "sample allocation",
    "AI": "auxiliary information",
    "EI": "equivalent information",
}


@dataclass(frozen=True)
class Predicate:
    """`says` and `lacks` are sentences with {parameters}: for when it holds, and for when it is missing."""

    name: str
    parameters: tuple[str, ...]
    given: bool  # by introspection, the experimenter or the pilot; otherwise only rules conclude it
    says: str
    lacks: str

    def wording(self, template: str, arguments: tuple[str, ...]) -> str:
        for parameter, argument in zip(self.parameters, arguments, strict=True):
            template = template.replace(
                f"{{{parameter}}}", f"any {parameter}" if is_variable(argument) else argument
            )
        return template


@dataclass(frozen=True)
class Condition:
    pattern: Atom
    accepts_suspicion: bool = False


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    file: str
    conditions: tuple[Condition, ...]
    exceptions: tuple[Atom, ...]
    conclusions: tuple[Atom, ...]
    because: str


@dataclass(frozen=True)
class Stage:
    """Rules that fire together. If they read what they conclude, they repeat until nothing is new."""

    rules: tuple[Rule, ...]
    circular: bool = False


@dataclass(frozen=True)
class Technique:
    name: str
    title: str
    does: str  # in plain words
    needs: str  # likewise
    source: str
    steps: tuple[tuple[str, str], ...]  # the class and use of each transformation that it is made of
    variants: tuple[str, ...] = ()  # in words, those that are made differently


@dataclass(frozen=True)
class KnowledgeBase:
    predicates: Mapping[str, Predicate]
    theorems: tuple[Premise, ...]
    techniques: Mapping[str, Technique]  # in the order in which composites are named and filled
    stages: tuple[Stage, ...]  # a rule comes after all that could conclude one of its exceptions

    @property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(rule for stage in self.stages for rule in stage.rules)

    def says(self, item: Atom) -> str:
        predicate = self.predicates[item.predicate]
        return predicate.wording(predicate.says, item.arguments) or str(item)

    def lacks(self, item: Atom) -> str:
        predicate = self.predicates[item.predicate]
        return predicate.wording(predicate.lacks, item.arguments) or f"{UNWORDED} {item}"

    def parts(self, technique: object) -> tuple[str, ...]:
        """The techniques in a name such as "cv+strat", in their standard order."""
        names = [name.strip().upper() for name in str(technique).split("+")]
        for name in names:
            if name not in self.techniques:
                raise AdvisorError(
                    f"There is no technique named {name!r}. Choose from {', '.join(self.techniques)}, "
                    "or join some with +."
                )
        return tuple(name for name in self.techniques if name in names)

    def transformations(self, technique: str) -> tuple[str, ...]:
        used = {kind for name in self.parts(technique) for kind, _ in self.techniques[name].steps}
        return tuple(kind for kind in CLASSES if kind in used)


def applicable(technique: str) -> Atom:
    return atom("applicable", technique)
