"""What a comparison is asked, checked once and up front."""

from dataclasses import dataclass

from advisor.errors import AdvisorError
from advisor.experiments.goal import positive_number
from advisor.space.statistic import Statistic, parse_statistic

GENERAL, HSU, YANG_NELSON, SEQUENTIAL = "general", "hsu", "yang-nelson", "sequential"


@dataclass(frozen=True)
class Terms:
    """`criterion` is an output's name or a probability, as the user wrote it."""

    criterion: str
    minimize: bool
    procedure: str = GENERAL
    indifference: float | None = None

    def statistic(self, outputs: tuple[str, ...]) -> Statistic:
        return self.comparable(parse_statistic(self.criterion, outputs))

    def comparable(self, statistic: Statistic) -> Statistic:
        if statistic.kind == "quantile":
            raise AdvisorError(
                f"Scenarios are compared by a mean or a probability, and {self.criterion} is a quantile. "
                f"Compare the chance of passing a limit instead, as in P({statistic.output} > 30)."
            )
        return statistic


def make_terms(minimize: object, maximize: object, procedure: object, indifference: object) -> Terms:
    if (minimize is None) == (maximize is None):
        problem = "It is not said" if minimize is None else "Both minimize and maximize say"
        raise AdvisorError(
            f"{problem} what makes a scenario best. Name one output to minimize or to maximize, as in "
            'minimize="wait" (--minimize wait) or maximize="profit" (--maximize profit).'
        )
    criterion = maximize if minimize is None else minimize
    if not isinstance(criterion, str) or not criterion.strip():
        raise AdvisorError(
            f"{'maximize' if minimize is None else 'minimize'} is {criterion!r}. Give one output's name, or "
            "a "
            'probability such as "P(wait > 30)". A model that returns just a number has the output "y".'
        )
    name = GENERAL if procedure is None else str(procedure).strip().lower().replace("_", "-")
    if name not in (GENERAL, HSU, YANG_NELSON):
        raise AdvisorError(
            f"There is no procedure named {procedure!r}. Give {HSU!r} or {YANG_NELSON!r}, or leave it out "
            "for one that allows unequal variances."
        )
    if indifference is None:
        return Terms(criterion, minimize is not None, name)
    if name != GENERAL:
        raise AdvisorError(
            f"The procedure {name!r} is for a number of runs fixed in advance, and indifference stops when "
            "it has seen enough. Drop one of the two."
        )
    return Terms(criterion, minimize is not None, SEQUENTIAL, positive_number("indifference", indifference))
