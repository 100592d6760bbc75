"""The user's own rules: plain functions that both engines call."""

import inspect
import math
import random
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from ibm.checks import real_number, suggestion
from ibm.heritable import LARGEST, GivenHeritable, Heritables, checked_heritable
from ibm.parameters import Settings, check_species
from ibm.rule_code import neighbours, place, plain, references, with_helpers

# Each kind of rule, with what it is called with.
ARGUMENTS = {
    "move": ("me", "cell"),
    "capture": ("me", "prey"),
    "mate": ("me", "partner"),
    "inherit": ("child", "me", "partner"),
}
MOVE, CAPTURE, MATE, INHERIT = range(len(ARGUMENTS))
MAX_CONSTANTS = 16
# What a rule sees. An individual has its heritable traits too.
OF_INDIVIDUAL = ("energy", "random", "species", "region", "row", "column", "step")
OF_CELL = ("random", "region", "food", "enemies", "kin", "free", "open", "here", "down", "right")
NAMED = ("species", "region")

GivenRules = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Rule:
    """One function of one species.

    Attributes:
        species: Whose it is.
        kind: A key of `ARGUMENTS`.
        function: The user's.
        constants: The values of its further arguments, in their order.
    """

    species: str
    kind: str
    function: FunctionType
    constants: tuple[float, ...]

    def __str__(self) -> str:
        return f"the {self.kind} rule of {self.species!r}, {self.function.__name__},"

    @property
    def most(self) -> float:
        """The largest answer that it may give: a weight, or else a chance."""
        return 1e300 if self.kind == "move" else 1.0

    def ask(self, step: int, *seen: Any) -> float:
        """Call the function in Python. A fault of its own raises ValueError, from that fault."""
        try:
            answer = self.function(*seen, *self.constants)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[:2][-1]
            where = place(last.filename, last.lineno or 0)
            raise self.failure(step, f"{where} raised {type(error).__name__}: {error}") from error
        if self.kind == "inherit":
            for name, value in seen[0].inherited().items():
                if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
                    raise self.failure(step, f"it made child.{name} {value!r}, not a number")
            return 0.0
        if not (isinstance(answer, Real | np.bool_) and 0 <= float(answer) <= self.most):
            wanted = "a weight from 0 up" if self.kind == "move" else "a chance from 0 to 1"
            raise self.failure(step, f"it returned {answer!r}, and must return {wanted}")
        return float(answer)

    def failure(self, step: int, reason: str) -> ValueError:
        """The error with which it stops a run."""
        return ValueError(f"{self} stopped the run in step {step:,}: {reason}")


class Seen:
    """An individual or a cell, as a rule sees it in Python.

    Args:
        draw: Gives ``random``, which is worked out only if the rule reads it.
        values: The other attributes.
    """

    def __init__(self, draw: Any, **values: Any) -> None:
        vars(self).update(values, _draw=draw)

    def __getattr__(self, name: str) -> Any:
        if name == "random":
            return self._draw()
        known = ["random", *(key for key in vars(self) if key != "_draw")]
        raise AttributeError(f"there is no {name!r} to see: {suggestion(name, known, 'names')}")

    def inherited(self) -> dict[str, Any]:
        """An individual's heritable traits."""
        return {key: value for key, value in vars(self).items() if key not in _NOT_INHERITED}


_NOT_INHERITED = {*OF_INDIVIDUAL, "_draw"}


@dataclass(frozen=True)
class Behaviour:
    """All of a run's rules and heritable traits, checked.

    Attributes:
        rules: By species and kind.
        heritable: By species and name.
    """

    rules: Mapping[tuple[str, str], Rule] = field(default_factory=dict)
    heritable: Heritables = field(default_factory=dict)


def checked_behaviour(
    rules: GivenRules | None, heritable: GivenHeritable | None, settings: Settings
) -> Behaviour:
    """The rules and traits, or ValueError naming what is unusable. No rule is called."""
    traits = checked_heritable(heritable, settings.web)
    if not isinstance(rules, Mapping | None):
        raise ValueError(
            f"rules must map each species to its functions, not {rules!r:.80} "
            "(for mesa.batch_run, put the mapping in a list)"
        )
    checked = {}
    for species, table in (rules or {}).items():
        check_species(settings.web, species, "rules")
        for rule in _rules_of(species, table):
            _check_applies(rule, settings, traits)
            _check_code(rule, names_of(settings), traits)
            checked[species, rule.kind] = rule
    return Behaviour(checked, traits)


def names_of(settings: Settings) -> list[str]:
    """All that ``species`` or ``region`` can be. Outside any region it is the first."""
    regions = settings.habitat.regions if settings.habitat else ()
    return list(dict.fromkeys(["", *settings.web.species, *regions]))


def region_names(settings: Settings) -> list[str]:
    """The name of each zone."""
    return ["", *((settings.habitat and settings.habitat.regions) or [""])]


def constants_of(species: str, table: Mapping[str, Any]) -> dict[str, float]:
    """The value of each constant of a species' rules: that in the table, or else its default."""
    return {
        name: value
        for rule in _rules_of(species, table)
        for name, value in zip(_defaults(rule.kind, rule.function), rule.constants, strict=True)
    }


def _rules_of(species: str, table: Any) -> list[Rule]:
    """A table holds functions under their kinds, and values for their constants."""
    if not isinstance(table, Mapping):
        raise ValueError(f"rules.{species} must map kinds to functions, not {table!r:.80}")
    rules, known = [], list(ARGUMENTS)
    for kind in (kind for kind in ARGUMENTS if kind in table):
        try:
            defaults = _defaults(kind, function := plain(table[kind]))
        except ValueError as error:
            raise ValueError(f"rules.{species}.{kind}: {error}") from None
        known += defaults
        values = (
            real_number(f"rules.{species}.{name}", table.get(name, default), -LARGEST, LARGEST)
            for name, default in defaults.items()
        )
        rules.append(Rule(species, kind, function, tuple(values)))
    if unknown := [key for key in table if key not in known]:
        hint = suggestion(str(unknown[0]), known, "kinds of rule, and their constants,")
        raise ValueError(f"rules.{species} has the unknown key {unknown[0]!r}: {hint}")
    return rules


def _defaults(kind: str, function: Any) -> dict[str, Any]:
    """A function's constants, which are its arguments after those of its kind."""
    example = f"def rule({', '.join(ARGUMENTS[kind])}, constant=1.0)"
    if not isinstance(function, FunctionType):
        raise ValueError(f"it must be a plain function, as {example}, not {function!r:.80}")
    arguments = list(inspect.signature(function, follow_wrapped=False).parameters.values())
    constants = arguments[len(ARGUMENTS[kind]) :]
    if (
        len(arguments) < len(ARGUMENTS[kind])
        or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in arguments)
        or any(not isinstance(each.default, Real) or each.name in ARGUMENTS for each in constants)
    ):
        raise ValueError(
            f"{function.__name__} must begin as {example}, with a number for each constant"
        )
    if len(constants) > MAX_CONSTANTS:
        raise ValueError(f"it has {len(constants)} constants; the limit is {MAX_CONSTANTS}")
    return {each.name: float(each.default) for each in constants}


def _check_applies(rule: Rule, settings: Settings, heritable: Heritables) -> None:
    web, species = settings.web, rule.species
    if rule.kind == "inherit" and species not in heritable:
        raise ValueError(f"{rule} needs heritable traits, and {species!r} has none")
    if rule.kind != "inherit" and species in web.plants:
        raise ValueError(f"{rule} cannot apply to a plant")
    if rule.kind == "capture" and species not in web.predators:
        raise ValueError(f"{rule} cannot apply: it belongs to the predator, and this is none")


def _check_code(rule: Rule, names: list[str], heritable: Heritables) -> None:
    """Refuse what would run without an error, and yet not do what was meant."""
    chance = f"{rule} draws its own random numbers, so no seed would replay it. Use me.random"
    values = [value for each in with_helpers(rule.function) for value in references(each).values()]
    generators = random.Random | np.random.RandomState | np.random.Generator
    for value in values:
        is_generator = isinstance(getattr(value, "__self__", value), generators)
        if is_generator or value is random or value is np.random:
            raise ValueError(chance)
    numpy = {
        name
        for each in with_helpers(rule.function)
        for name, value in references(each).items()
        if value is np
    }
    child = rule.function.__code__.co_varnames[0] if rule.kind == "inherit" else None
    for where, first, second in neighbours(rule.function):
        reads = second.argval if second.opname in ("LOAD_ATTR", "LOAD_METHOD") else None
        if (reads == "random" and first.argval in list(numpy)) or (
            second.opname == "IMPORT_NAME" and second.argval.endswith("random")
        ):
            raise ValueError(chance)
        if second.opname == "STORE_ATTR":
            traits = heritable[rule.species] if child else ()
            if second.argval not in traits:
                raise ValueError(
                    f"{rule} sets {second.argval} on {where}. A rule only reads, but for the "
                    "heritable traits that inherit gives to the child"
                )
        if first.opname == "LOAD_ATTR" and first.argval in NAMED and second.opname == "LOAD_CONST":
            given = second.argval
            for name in given if isinstance(given, tuple | frozenset) else [given]:
                if name not in names:
                    hint = suggestion(str(name), names[1:], "species and regions")
                    raise ValueError(f"{rule} looks for {name!r} on {where}: {hint}")
