"""Atoms, such as `known_mean(arrived)`, and patterns with ?variables that match them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Binding = Mapping[str, str]

_ATOM = re.compile(r"\s*([A-Za-z_]\w*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_BLANK = re.compile(r"\{(\w+)\}")
_ARGUMENT = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^,'"()]+?))\s*(?:,|$)""")


class Atom(NamedTuple):
    predicate: str
    arguments: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.predicate}({', '.join(self.arguments)})" if self.arguments else self.predicate

    @property
    def variables(self) -> set[str]:
        return {argument for argument in self.arguments if is_variable(argument)}

    def bound(self, binding: Binding) -> "Atom":
        return Atom(self.predicate, tuple(binding.get(argument, argument) for argument in self.arguments))

    def match(self, other: "Atom", binding: Binding) -> Binding | None:
        """Extends the binding so that this pattern becomes `other`. Variables in `other` match anything."""
        if self.predicate != other.predicate:
            return None
        for mine, theirs in zip(self.arguments, other.arguments, strict=True):
            wanted = binding.get(mine, mine)
            if wanted != theirs and theirs[:1] != "?":
                if wanted[:1] != "?":
                    return None
                binding = {**binding, mine: theirs}
        return binding


def atom(predicate: str, *arguments: str) -> Atom:
    return Atom(predicate, arguments)


def is_variable(argument: str) -> bool:
    return argument.startswith("?")


def filled(template: str, binding: Binding) -> str:
    """The template with the value of ?x in place of each {x}."""
    return _BLANK.sub(lambda blank: binding.get(f"?{blank[1]}", blank[0]), template)


def parse_atom(text: str) -> Atom | None:
    """None if the text is no atom. An argument with commas or brackets goes in quotes."""
    whole = _ATOM.fullmatch(text)
    if whole is None:
        return None
    inner, arguments, position = (whole[2] or "").strip(), [], 0
    while position < len(inner):
        found = _ARGUMENT.match(inner, position)
        if found is None:
            return None
        arguments.append(next(group for group in found.groups() if group is not None))
        position = found.end()
    return Atom(whole[1], tuple(arguments))
