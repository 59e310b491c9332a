"""The parts that advice and comparisons record alike."""

import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import Any

from advisor.reasoning.base import Technique
from advisor.reasoning.facts import Fact, FactSource

_PACKAGES = ("vr-advisor", "numpy", "scipy")


def versions() -> dict[str, str]:
    """Of what decides the numbers."""
    return {name: _version(name) for name in _PACKAGES} | {"Python": platform.python_version()}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(from source)"


def decomposition(technique: Technique, facts: Sequence[Fact]) -> dict[str, Any]:
    """A technique's transformations, and the first of these facts from each source."""
    known = [_first(facts, source) for source in FactSource]
    return {
        "technique": technique.name,
        "title": technique.title,
        "source": technique.source,
        "knowledge": [fact for fact in known if fact is not None],
        "steps": technique.steps,
    }


def _first(facts: Iterable[Fact], source: FactSource) -> Fact | None:
    return next((fact for fact in facts if fact.source == source), None)
