"""Automatic variance reduction for stochastic simulations: the same answer in fewer runs.

The names in `__all__` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from advisor import know
    from advisor.api.advice import Advice
    from advisor.api.advising import advise
    from advisor.api.analysis import analyze
    from advisor.api.comparison import Comparison, compare
    from advisor.api.loading import load
    from advisor.api.result import Result
    from advisor.errors import AdvisorError, ModelError
    from advisor.experiments.examples import example
    from advisor.experiments.experiment import Experiment
    from advisor.interview.question import Question
    from advisor.networks.network import Network
    from advisor.pilot.findings import Pilot
    from advisor.procedure.matching import Candidate
    from advisor.procedure.result import Estimate
    from advisor.reasoning.facts import Fact

__all__ = [
    "Advice",
    "AdvisorError",
    "Candidate",
    "Comparison",
    "Estimate",
    "Experiment",
    "Fact",
    "ModelError",
    "Network",
    "Pilot",
    "Question",
    "Result",
    "advise",
    "analyze",
    "compare",
    "example",
    "know",
    "load",
]

# Loaded on first use, so that `advisor --help` does not wait for scipy.
_HOMES = {
    "Advice": "api.advice",
    "AdvisorError": "errors",
    "Candidate": "procedure.matching",
    "Comparison": "api.comparison",
    "Estimate": "procedure.result",
    "Experiment": "experiments.experiment",
    "Fact": "reasoning.facts",
    "ModelError": "errors",
    "Network": "networks.network",
    "Pilot": "pilot.findings",
    "Question": "interview.question",
    "Result": "api.result",
    "advise": "api.advising",
    "analyze": "api.analysis",
    "compare": "api.comparison",
    "example": "experiments.examples",
    "load": "api.loading",
}


def __getattr__(name: str) -> Any:
    if name == "know":
        return import_module("advisor.know")
    if name not in _HOMES:
        raise AttributeError(f"module 'advisor' has no attribute {name!r}")
    return getattr(import_module(f"advisor.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
