"""The sentences that go with an answer. A `Doubt` may make it wrong; a `Note` says what was done.

Remarks are worded for the command line, and only made where they apply to the result at hand.
"""

from typing import ClassVar, Self

# The keys under which remarks are listed, gravest first, and their headings.
HEADINGS = {
    "warnings": "Warnings",
    "caveats": "Caveats",
    "chosen": "What the program chose",
    "notes": "Notes on the method",
    "reading": "What was read",
}


class Remark(str):
    """A sentence whose ``code``, such as ``"few-samples"``, stays when its wording changes."""

    key: ClassVar[str]
    code: str

    def __new__(cls, code: str, text: str) -> Self:
        remark = super().__new__(cls, text)
        remark.code = code
        return remark

    def __reduce__(self) -> tuple[object, ...]:
        return Remark.__new__, (type(self), self.code, str(self)), vars(self)

    def reworded(self, text: str) -> Self:
        """The same remark in other words."""
        remark = Remark.__new__(type(self), self.code, text)
        vars(remark).update(vars(self))
        return remark


class Doubt(Remark):
    """Why the answer may be wrong. It is shown as a warning."""

    key = "warnings"


class Caveat(Doubt):
    """A milder doubt: the answer stands, within this limit."""

    key = "caveats"


class Note(Remark):
    """What was done, or left out."""

    key = "notes"


class Choice(Note):
    """What the program decided where an option was left out.

    Attributes:
        option: The keyword that was left out, which is also the code.
        value: What the program took for it.
        reason: What that means and why, as a clause.
        overrule: An option of the command that decides otherwise.
    """

    key = "chosen"
    option: str
    value: str | float | tuple[str | float, ...]
    reason: str
    overrule: str

    def __new__(
        cls, option: str, value: str | float | tuple[str | float, ...], reason: str, overrule: str
    ) -> Self:
        choice = super().__new__(cls, option, f"{reason} ({overrule} overrules this).")
        choice.option, choice.value = option, value
        choice.reason, choice.overrule = reason, overrule
        return choice
