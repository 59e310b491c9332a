"""The Q&A at a terminal, or on piped input."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from advisor.cli.output import progress_bar, write
from advisor.interview.interview import Interview
from advisor.interview.question import Question
from advisor.interview.replies import NO, YES
from advisor.procedure.outcome import Outcome
from advisor.procedure.steps import host
from advisor.reports.consultation import question_text, recommendation_text
from advisor.reports.explain import explain_technique
from advisor.reports.layout import paragraph
from advisor.runner.budget import Progress, watcher

_PATIENCE = 8


class Dialogue:
    """Puts the questions, and asks for leave to make the main run."""

    def __init__(self) -> None:
        self.interview = Interview()
        self._ended = False
        self._bar = ExitStack()
        self._show: Progress | None = None

    @contextmanager
    def hosting(self) -> Iterator[None]:
        hosted, watched = host.set(self), watcher.set(self._progress)
        try:
            yield
        finally:
            self._clear_bar()
            watcher.reset(watched)
            host.reset(hosted)

    def follow(self, interview: Interview) -> None:
        self.interview = interview

    def ask(self, question: Question) -> str | None:
        self._clear_bar()
        write(paragraph(question.hint, "  ") if question.hint else "\n" + question_text(question))
        return self.read("> ")

    def agrees(self, outcome: Outcome) -> bool:
        self._clear_bar()
        write("\n" + recommendation_text(outcome) + "\n")
        for _ in range(_PATIENCE):
            reply = (self.read("Run it? [Y/n] ") or "yes").lower()
            if reply in (*YES, "done", *NO):
                return reply not in NO
            why = explain_technique(outcome, outcome.technique)
            write(f"\n{why}\n" if reply == "why" else "  Type yes, no or why.")
        return False

    def read(self, prompt: str) -> str | None:
        """None at the end of input. A piped reply is echoed, so that the output reads as a conversation."""
        try:
            reply = None if self._ended else input(prompt).strip().lstrip("\ufeff")
        except (EOFError, UnicodeDecodeError):
            reply, self._ended, prompt = None, not sys.stdin.isatty(), ""
        if reply is None:
            write(prompt.rstrip())
        elif not sys.stdin.isatty():
            write(reply)
        return reply

    def _progress(self, stage: str, done: int, expected: int) -> None:
        """Each stretch of work between questions gets a bar of its own."""
        if self._show is None and sys.stderr.isatty():
            self._bar.enter_context(progress_bar())
            self._show = watcher.get()
        if self._show is not None:
            self._show(stage, done, expected)

    def _clear_bar(self) -> None:
        self._bar.close()
        self._show = None
