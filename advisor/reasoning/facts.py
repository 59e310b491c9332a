"""Step 2: prior knowledge, tagged by its source (Nelson 1985)."""

from dataclasses import dataclass
from enum import StrEnum

from advisor.reasoning.atoms import Atom


class FactSource(StrEnum):
    EXPERIMENTER = "PI.E"
    MODEL = "PI.M"
    MATHEMATICS = "PI.U"
    PILOT = "PI.P"


@dataclass(frozen=True)
class Fact:
    """Something known or suspected beyond what the crude experiment needs."""

    source: FactSource
    statement: str
    certain: bool = True
    origin: str = ""

    def __str__(self) -> str:
        return f"[{self.source}] {self.statement}" + ("" if self.certain else " (suspected)")


@dataclass(frozen=True)
class Premise:
    """A fact, and what it says in the rules' own terms."""

    fact: Fact
    atoms: tuple[Atom, ...]


def premise(source: FactSource, statement: str, origin: str, *atoms: Atom, certain: bool = True) -> Premise:
    return Premise(Fact(source, statement, certain, origin), atoms)
