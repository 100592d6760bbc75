"""What a result has to show, whatever shows it. Every command imports this, so it is light."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from inference.showing.remarks import HEADINGS, Remark, for_python, in_python

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Findings:
    """A result as the terminal, the JSON, the output folder, the report and the app all show it.

    Attributes:
        title: A heading.
        conclusion: The result in plain words, a paragraph an entry, with the answer first.
        remarks: The doubts and notes that apply to this result.
        tables: By JSON key, which is also the name of the file. The index is not written.
        figures: By the name of the file; the first goes with the conclusion. A function is called
            only if its figure is wanted.
        captions: A sentence or two for a table or figure, by the same name.
        facts: Numbers and words, or short lists of them, by JSON key.
        reading: What the reader understood and dropped.
        shown: For a table that is laid out for programs, how to turn it into the one that a page
            shows. An empty result is not shown.
        brief: For a table too wide for a terminal, the columns to print, with their headings.
            A table with none is not printed.
        details: Further JSON values, for programs only. They replace a table of the same name.
        doubtful: Whether the result is not valid or has no skill, and so is no success.
        appendix: Long texts in fixed columns, by heading. The terminal leaves them out.
        files: Further files for the output folder, by name. Each is made only if it is wanted.
        further: Titles of other reports, by their path relative to this one.
        provenance: What reproduces it: the scenario, the seed and the settings, as JSON values.
    """

    title: str
    conclusion: Sequence[str]
    remarks: Sequence[Remark] = ()
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    figures: Mapping[str, "Figure | Callable[[], Figure]"] = field(default_factory=dict)
    captions: Mapping[str, str] = field(default_factory=dict)
    facts: Mapping[str, object] = field(default_factory=dict)
    reading: Sequence[Remark] = ()
    brief: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    details: Mapping[str, object] = field(default_factory=dict)
    further: Mapping[str, str] = field(default_factory=dict)
    provenance: Mapping[str, object] = field(default_factory=dict)
    files: Mapping[str, Callable[[], str | bytes]] = field(default_factory=dict)
    doubtful: bool = False
    appendix: Mapping[str, str] = field(default_factory=dict)
    shown: Mapping[str, Callable[["pd.DataFrame"], "pd.DataFrame"]] = field(default_factory=dict)

    @property
    def listed(self) -> dict[str, Sequence[Any]]:
        """The remarks, and what was read, under the keys of `HEADINGS`."""
        listed = {key: [each for each in self.remarks if each.key == key] for key in HEADINGS}
        return {**listed, "reading": self.reading}

    def for_python(self) -> "Findings":
        """The same, with the command's options in its advice as the arguments of a call."""
        return replace(
            self,
            conclusion=list(map(in_python, self.conclusion)),
            remarks=for_python(self.remarks),
        )


def joined(first: Findings, *others: Findings) -> Findings:
    """The first findings, followed in each part by the others'. The first gives the title."""
    parts: dict[str, Any] = {}
    for name, own in vars(first).items():
        theirs = [getattr(each, name) for each in others]
        if isinstance(own, Mapping):
            parts[name] = {key: value for each in (own, *theirs) for key, value in each.items()}
        elif isinstance(own, bool):
            parts[name] = any([own, *theirs])
        elif name != "title":
            parts[name] = list(dict.fromkeys(chain(own, *theirs)))
    return Findings(first.title, **parts)


def first_sentence(text: str) -> str:
    """The text up to the first full stop that is not an initial's."""
    return re.split(r"(?<=\S\S\.) (?=[A-Z])", text)[0]


def heading(name: str) -> str:
    """A heading from the name of a table or figure."""
    words = name.replace("_", " ").replace("-", " ")
    return words[:1].upper() + words[1:]
