"""A question, as a person or a program is asked it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """Reply with what a person would type, or None for "don't know". `why`, `back` and `done` always work.

    `key` is stable, such as "mean:arrived". `choices` is empty when the answer is free text, and `form` then
    says how to write it. `hint` is set when a question is asked again, and says why.
    """

    key: str
    text: str
    why: str
    choices: tuple[str, ...] = ()
    form: str = ""
    hint: str = ""


Ask = Callable[[Question], str | None]
