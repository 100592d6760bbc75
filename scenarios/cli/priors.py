"""The options for prior knowledge, shared by ``fit``, ``compare``, ``discover`` and ``plan``."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, TypeVar

from inference.words import assignments
from scenarios.cli.command import OptionGroup, option

if TYPE_CHECKING:
    from inference import Priors

SIGNS = {"+": 1, "+1": 1, "1": 1, "-": -1, "-1": -1, "0": 0}
LINK = "RESOURCE,CONSUMER"
PAIR = "A,B"
SIGN = "AFFECTED,ACTING,+|-|0"
AFFECTS = "NAME=SPECIES,...|none"
ROLE = "SPECIES=ROLE"

Texts = list[str] | None
Key = TypeVar("Key")
Value = TypeVar("Value")

_option = partial(option, "Prior knowledge (each may be repeated)")
_table = partial(option, "Prior knowledge from a table")


@dataclass(frozen=True)
class PriorOptions(OptionGroup):
    """What the user knows already, as typed. A name that holds a comma goes in double quotes."""

    require: Annotated[Texts, _option("--require", LINK, "The second eats the first.")] = None
    forbid: Annotated[Texts, _option("--forbid", PAIR, "The two do not interact.")] = None
    sign: Annotated[
        Texts,
        _option(
            "--sign",
            SIGN,
            "The second, a species or a covariate, helps (+), harms (-) or does not affect (0) the "
            "first.",
        ),
    ] = None
    affects: Annotated[
        Texts,
        _option(
            "--affects", AFFECTS, "This species or covariate acts on no other species than these."
        ),
    ] = None
    role: Annotated[
        Texts, _option("--role", ROLE, "The role is plant, herbivore, predator or animal.")
    ] = None
    traits: Annotated[
        str | None, _table("--traits", "FILE", "The columns species, and role, mass or both.")
    ] = None
    links: Annotated[
        str | None,
        _table(
            "--links",
            "FILE",
            "The columns resource, consumer and, optionally, probability. Without one, or at 1, "
            "a link is required.",
        ),
    ] = None

    def priors(self, species: Sequence[str] | None = None) -> "Priors | None":
        """The knowledge, or None if no option was set.

        The tables' names are matched to ``species``, and their rows on other species are left out.
        """
        from inference import Priors, read_priors

        if not self.given():
            return None
        typed = Priors(
            required=[name_pair(text, "--require", LINK) for text in self.require or ()],
            forbidden=[name_pair(text, "--forbid", PAIR) for text in self.forbid or ()],
            signs=_consistent("--sign", map(_sign, self.sign or ())),
            roles=assignments(self.role, "--role", ROLE, lambda role, _: role),
            affects=assignments(self.affects, "--affects", AFFECTS, _affected),
        )
        listed = read_priors(traits=self.traits, links=self.links, species=species)
        roles = [*typed.roles.items(), *listed.roles.items()]
        return replace(
            typed,
            required=list(dict.fromkeys([*typed.required, *listed.required])),
            roles=_consistent("--role with --traits", roles),
            masses=listed.masses,
            likely=listed.likely,
            whole_web=listed.whole_web,
        )


def name_pair(text: str, flag: str, form: str) -> tuple[str, str]:
    """The two names in an option's value."""
    first, second = _parts(text, 2, flag, form)
    return first, second


def _parts(text: str, count: int, flag: str, form: str) -> list[str]:
    if len(parts := _names(text)) != count or not all(parts):
        raise ValueError(f"{flag} takes {form}, not {text!r}")
    return parts


def _names(text: str) -> list[str]:
    try:
        return [part.strip() for part in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        return []


def _affected(text: str, flag: str) -> list[str]:
    if not ((names := _names(text)) and all(names)):
        raise ValueError(f"{flag} takes names with commas between them, or none, not {text!r}")
    return [] if text == "none" else names


def _sign(text: str) -> tuple[tuple[str, str], int]:
    affected, acting, sign = _parts(text, 3, "--sign", SIGN)
    if sign not in SIGNS:
        raise ValueError(f"--sign {text!r} must end in +, - or 0")
    return (affected, acting), SIGNS[sign]


def _consistent(flag: str, entries: Iterable[tuple[Key, Value]]) -> dict[Key, Value]:
    known: dict[Key, Value] = {}
    for key, value in entries:
        if known.setdefault(key, value) != value:
            raise ValueError(f"{flag} gives {key!r} both {known[key]!r} and {value!r}")
    return known
