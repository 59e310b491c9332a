"""The result as users get it, which can show itself."""

import sys

from advisor.procedure import result
from advisor.reports.document import result_document
from advisor.reports.layout import labelled, sections, showable
from advisor.reports.page.html import result_html
from advisor.reports.terminal import answer_text


class Result(result.Result):
    """The estimates, keyed as they were asked for."""

    @classmethod
    def _of(cls, found: result.Result) -> "Result":
        return cls(**vars(found))

    def _bare(self) -> result.Result:
        """As the procedure gave it."""
        return result.Result(**vars(self))

    def __str__(self) -> str:
        answer = answer_text(self.technique, self)
        warnings = "\n".join(labelled("Warning", text) for text in self.warnings)
        return showable(sections(answer, warnings), sys.stdout)

    def _repr_html_(self) -> str:
        return result_html(result_document(self), self.technique, self.warnings)
