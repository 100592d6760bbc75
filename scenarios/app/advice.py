"""Advice is worded for the command line. On a page it also says which control takes each flag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import solara

FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
QUOTED_COMMAND = re.compile("“foodweb [^”]*”")


@dataclass(frozen=True)
class Directions:
    """What to do in place of giving a flag.

    Attributes:
        otherwise: For a flag that has no control; empty to say nothing.
        controls: For each of the others, by its name without dashes.
    """

    otherwise: str
    controls: Mapping[str, str] = field(default_factory=dict)

    def added_to(self, words: str) -> str:
        """The words, and then what to do for the flags that they name outside a whole command."""
        flags: dict[str, list[str]] = {}
        for name in dict.fromkeys(FLAG.findall(QUOTED_COMMAND.sub("", words))):
            if action := self.controls.get(name, self.otherwise):
                flags.setdefault(action, []).append(f"--{name}")
        hints = [f"For {' or '.join(names)}, {action}." for action, names in flags.items()]
        return f"{words} ({' '.join(hints)})" if hints else words


# A view provides its own. These are for the panels on the page of any Mesa model.
DIRECTIONS = solara.create_context(
    Directions("save the model's data as CSV, and give that file to the foodweb command")
)
