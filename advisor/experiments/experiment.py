"""A model, with what it needs in order to run and what is wanted from it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Experiment:
    """A stochastic simulation, as its author wrote it."""

    model: Any
    _: KW_ONLY
    inputs: Mapping[str, Any] | None = None
    params: Mapping[str, Any] | None = None
    estimate: str | Sequence[str] | None = None
    vectorized: bool = False
    steady_state: bool = False
    knowledge: Any = ()
    name: str | None = None
    quiet: bool = True  # silences what the model prints
