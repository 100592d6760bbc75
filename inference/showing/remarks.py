"""The sentences that go with an answer. A `Doubt` may make it wrong; a `Note` says what was done.

Remarks are worded for the command line, and only made where they apply to the result at hand.
Their advice names options of the command, which `in_python` turns into arguments.
"""

import re
from collections.abc import Iterable
from typing import ClassVar, Self, TypeVar

# The keys under which remarks are listed, gravest first, and their headings.
HEADINGS = {
    "warnings": "Warnings",
    "caveats": "Caveats",
    "chosen": "What the program chose",
    "notes": "Notes on the method",
    "reading": "What was read",
}

# A user's name for something: in quotes, or else the last word of its sentence.
NAME = r"""'[^']*'|"[^"]*"|\S+(?=\.(?:\s|$))"""
# The flags that advice may follow with a value, and what that value looks like.
VALUES = {
    "method": "difference|log|trajectory|state-space",
    "form": "glv|holling|gompertz|ricker",
    "observation": "lognormal|counts",
    "season": r"none|\d+(?:\.\d+)?[a-z]*",
    "harmonics": r"\d+",
    "cut": r"-?\d+(?:[.,]-?\d+|e[-+]\d+)*",
    "hold-covariates": "none",
    "shared-noise": "0",
    "scale": "linear",
    "repeats": "mean|sum|first|last|spread|runs",
    "zero": "0|blank|NA",
    "where": r"""'[^']*'|"[^"]*"|[^\s=]+=\S*[^\s.,;)]""",
    "total": f"COL|{NAME}",
    "effort": NAME,
    "ignore": NAME,
    "alone": NAME,
}
FLAG = re.compile(
    r"“foodweb [^”]*”|(?<![\w-])--(?:"
    + "".join(f"{name} (?:{value})(?!\\w)|" for name, value in VALUES.items())
    + r"[a-z]+(?:-[a-z]+)*)"
)
QUOTES = "'\""
# Those whose Python counterpart is no keyword of the same name.
COUNTERPARTS = {
    "“foodweb discover”": "discover(…)",
    "--all-pairs": "topology=Topology.full(…)",
    "--detection-limit": "StateSpace(detection_limit=…)",
    "--hold-covariates none": "hold_covariates=[]",
    "--keep-interventions": "keep_interventions=True",
    "--keep-outliers": "StateSpace(discount_outliers=False)",
    "--no-catchability": "StateSpace(catchability=False)",
    "--no-shrinkage": "StateSpace(shrinkage=False)",
    "--no-site-levels": "StateSpace(site_levels=False)",
    "--shared-noise 0": "StateSpace(shared_noise=0)",
    "--no-events": "events=False",
    "--observation-error": "StateSpace(observation_error=…)",
    "--require": "priors=Priors(required=…)",
    "--role": "priors=Priors(roles=…)",
    "--traits": "priors=read_priors(traits=…)",
    "--links": "priors=read_priors(links=…)",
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


SomeRemark = TypeVar("SomeRemark", bound=Remark)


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


def in_python(text: str) -> str:
    """Advice for the command line, with each flag as the argument that a Python call takes."""
    return FLAG.sub(lambda found: _argument(found[0]), text)


def for_python(remarks: Iterable[SomeRemark]) -> tuple[SomeRemark, ...]:
    """The same remarks, each `in_python`."""
    return tuple(each.reworded(in_python(each)) for each in remarks)


def flags_in(text: str) -> list[str]:
    """The flags that advice names outside any whole command, once each and without their dashes."""
    flags = (found.partition(" ")[0] for found in FLAG.findall(text))
    return list(dict.fromkeys(flag[2:] for flag in flags if flag.startswith("--")))


def _argument(option: str) -> str:
    if not option.startswith("--") or option in COUNTERPARTS:
        return COUNTERPARTS.get(option, option)
    flag, _, value = option.partition(" ")
    keyword = flag.removeprefix("--").replace("-", "_")
    if value in ("", "COL"):
        return f"{keyword}=…"
    if keyword == "cut":
        return f"cut=[{value}]"
    is_number = keyword in ("season", "harmonics") and value.replace(".", "").isdecimal()
    return f"{keyword}={value if is_number else repr(value.strip(QUOTES))}"
