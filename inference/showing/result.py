"""What all results share: their remarks by kind, and how they print."""

from collections.abc import Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from inference.showing.findings import Findings
from inference.showing.flags import in_python
from inference.showing.remarks import Caveat, Choice, Doubt, Note, Remark
from inference.showing.report import notebook_html
from inference.showing.text import plain_text


@singledispatch
def findings_of(result: object) -> Findings:
    """All that a result has to show. Each kind of result registers its own function here."""
    raise TypeError(
        "a report takes the result of an analysis, such as fit(stream) or discover(stream), "
        f"not {type(result).__name__}"
    )


class Result:
    """The result of an analysis. It has ``remarks``, and prints as its command does."""

    if TYPE_CHECKING:

        @property
        def remarks(self) -> Sequence[Remark]: ...

    @property
    def warnings(self) -> tuple[Doubt, ...]:
        """Why the answer may be wrong, in sentences."""
        return self._listed(Doubt.key)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """Milder doubts, in sentences."""
        return self._listed(Caveat.key)

    @property
    def chosen(self) -> tuple[Choice, ...]:
        """What was decided for the options that were left out, and why."""
        return self._listed(Choice.key)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was done and left out, in sentences."""
        return self._listed(Note.key)

    def __str__(self) -> str:
        return plain_text(findings_of(self).for_python(), with_warnings=True)

    def _repr_html_(self) -> str:
        return notebook_html(findings_of(self).for_python())

    def _listed(self, key: str) -> tuple[Any, ...]:
        return tuple(each.reworded(in_python(each)) for each in self.remarks if each.key == key)
