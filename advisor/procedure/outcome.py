"""What the five steps come to."""

from dataclasses import dataclass

from advisor.experiments.goal import Goal
from advisor.procedure.application import Prescription
from advisor.procedure.matching import Match
from advisor.procedure.result import Result
from advisor.space.sample_space import SampleSpace


@dataclass(frozen=True)
class Study:
    """Steps 1 to 4."""

    match: Match
    prescription: Prescription
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Outcome:
    name: str
    goal: Goal
    seed: int
    study: Study
    result: Result | None
    evaluations: int
    seconds: float

    @property
    def space(self) -> SampleSpace:
        return self.study.match.outlook.space

    @property
    def technique(self) -> str:
        return self.study.match.technique if self.result is None else self.result.technique

    @property
    def transformations(self) -> tuple[str, ...]:
        return self.study.match.derivation.base.transformations(self.technique)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.study.warnings if self.result is None else self.result.warnings
