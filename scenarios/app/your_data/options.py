"""The analyses and menus on offer, and their choices as options of the command line."""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import getfullargspec
from typing import Any

from inference import shell
from inference.fitting.fitter import METHODS
from inference.reading import read
from scenarios.app.results import EVERYTHING
from scenarios.app.widgets import Directions

MenuChoices = Mapping[str, Any]

SPECIES, KNOWLEDGE = "Species", "What you know already"
CODES = {
    "missing": ("Codes that mean missing", ["-999", "999", "-1", "0", "?"]),
    "zero": ("Codes that mean zero", ["blank", "NA", "-", "n.d."]),
}

# For each role that a column can be given, the option that gives it.
ROLES = {
    "time": "time",
    "species": "species",
    "replicate": "replicate",
    "covariate": "covariates",
    "left out": "ignore",
    "names": "names",
    "values": "values",
    "effort": "effort",
    "total": "total",
}
ONE_COLUMN = ("names", "values", "effort", "total")

# The options that take a file of prior knowledge, and the buttons that choose it.
KNOWLEDGE_FILES = {"traits": "Add roles and masses", "links": "Add known links"}
METADATA, JOIN = "metadata", "Join a table of samples"  # Likewise for the reader's second file.

# A statement about species, with its option and the form of that option's value.
STATEMENTS = {
    "eats": ("require", "{second},{first}"),
    "never meets": ("forbid", "{first},{second}"),
    "helps": ("sign", "{second},{first},+"),
    "harms": ("sign", "{second},{first},-"),
    "is a plant": ("role", "{name}=plant"),
    "is a herbivore": ("role", "{name}=herbivore"),
    "is a predator": ("role", "{name}=predator"),
    "is an animal": ("role", "{name}=animal"),
}

AUTOMATIC = "automatic"  # The choice that leaves an option out.

TYPE = "type it under “Options”"


def flags(options: MenuChoices) -> list[str]:
    """The options as words. A list of columns is one value, and any other list repeats its flag."""
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        values = list(value) if isinstance(value, list | tuple) else [value]
        if values and name in ROLES.values():
            values = [",".join(map(str, values))]
        for each in values:
            if each is True:
                words.append(flag)
            elif isinstance(each, float):
                words += [flag, str(each).removesuffix(".0")]
            elif each is not None and each is not False:
                words += [flag, str(each)]
    return words


def typed_words(typed: str) -> list[str]:
    """The words in the Options field."""
    try:
        words = shell.split(typed)
    except ValueError:
        raise ValueError("the options have a quotation mark that is not closed") from None
    for option, label in KNOWLEDGE_FILES.items():
        # Whoever reaches the page may read only what they uploaded.
        if any(word.partition("=")[0] == f"--{option}" for word in words):
            raise ValueError(f"in the options: give the file for --{option} with “{label}”")
    return words


def with_role(
    options: MenuChoices, roles: Mapping[str, str], column: str, role: str
) -> MenuChoices:
    """The options that give a column another role. ``roles`` are the columns' present ones."""
    changed = _without_roles(options, roles, [column])
    if role in ONE_COLUMN:
        changed[ROLES[role]] = [column]
    else:
        # Columns chosen as the time are the parts of a date; they overrule the reader's guess.
        alike = [name for name, its in roles.items() if its == role != "time"]
        changed[ROLES[role]] = list(dict.fromkeys([*changed[ROLES[role]], *alike, column]))
    return {name: value for name, value in changed.items() if value != []}


def with_species(
    options: MenuChoices, roles: Mapping[str, str], species: Sequence[str]
) -> MenuChoices:
    """The options that keep these species, whatever role any of them had been given."""
    changed = _without_roles(options, roles, species) | {"species": list(species)}
    return {name: value for name, value in changed.items() if value != []}


def _without_roles(
    options: MenuChoices, roles: Mapping[str, str], columns: Sequence[str]
) -> dict[str, Any]:
    return dict(options) | {
        option: [each for each in _listed(options.get(option), roles) if each not in columns]
        for option in ROLES.values()
    }


def chosen_roles(options: MenuChoices) -> dict[str, str]:
    """The role of each column that a menu has given one."""
    lists = {role: options.get(option) for role, option in ROLES.items()}
    return {
        name: role for role, names in lists.items() if isinstance(names, list) for name in names
    }


def _listed(value: str | Sequence[str] | None, known: Mapping[str, str]) -> list[str]:
    """The names in an option's value, which may be one text with commas or a star for all."""
    if isinstance(value, str):
        return [value] if value in known else [name for name in value.split(",") if name != "*"]
    return list(value or ())


def statement(first: str, verb: str, second: str) -> tuple[str, str]:
    """The option and the value that say one of the `STATEMENTS`."""
    option, form = STATEMENTS[verb]
    return option, form.format(name=first, first=_quoted(first), second=_quoted(second))


def pair_text(link: tuple[str, str]) -> str:
    """Two names as the value of an option."""
    return ",".join(map(_quoted, link))


def _quoted(name: str) -> str:
    cell = io.StringIO()
    csv.writer(cell, lineterminator="").writerow([name])
    return cell.getvalue()


@dataclass(frozen=True)
class Menu:
    """The choices for one option, of which the first is the default.

    Attributes:
        option: The flag, without its dashes.
        label: What the menu is called.
        choices: The option's values; or, where they need words, the values by their words.
        free: Whether another value may be typed.
        needs: A role that some column must have for the menu to be offered.
        synonyms: What stands for a choice that was made while the menu had other entries.
    """

    option: str
    label: str
    choices: Sequence[str] | Mapping[str, object]
    free: bool = False
    needs: str = ""
    synonyms: Mapping[str, str] = field(default_factory=dict)

    def entry(self, chosen: str | None) -> str:
        """What the menu shows for a choice."""
        return self.synonyms.get(chosen, chosen) if chosen else next(iter(self.choices))

    def value(self, chosen: str | None) -> object:
        """The option's value for a choice."""
        chosen = self.entry(chosen)
        values = self.choices if isinstance(self.choices, Mapping) else {AUTOMATIC: None}
        return values.get(chosen, chosen)


@dataclass(frozen=True)
class Analysis:
    """A command, and what it takes besides a table and the options for reading that.

    Attributes:
        command: Its name.
        purpose: What it tells a user, in a sentence.
        menus: Its own options.
        informed: Whether it takes prior knowledge.
        seasonal: Whether it takes a season.
        takes_web: Whether it can be held to the web that another analysis found.
    """

    command: str
    purpose: str
    menus: Sequence[Menu] = ()
    informed: bool = True
    seasonal: bool = True
    takes_web: bool = False

    def menus_for(self, roles: Collection[str]) -> list[Menu]:
        """The menus to offer for a table whose columns have these roles."""
        return [each for each in self.menus if not each.needs or each.needs in roles]


YEARS = {
    "a year; time in days": 365.25,
    "a year; time in weeks": 52.18,
    "a year; time in months": 12,
    "a year; time in years": 1,
}
SEASON = Menu(
    "season",
    "Season's period",
    {AUTOMATIC: None, "none": "none", "a year": "1y"},
    free=True,
    synonyms=dict.fromkeys(YEARS, "a year"),
)
# Only where the times are no dates, and their heading names no unit, is the user asked for it.
SEASON_WITHOUT_UNIT = replace(
    SEASON, choices={"none": None, **YEARS}, synonyms={"a year": "1y", AUTOMATIC: "none"}
)

EVIDENCE = {"with births and deaths": False, "abundances alone": True}
FORMS = {
    "Lotka–Volterra": "glv",
    "Holling: feeding saturates": "holling",
    "Gompertz, or MAR(1)": "gompertz",
    "Ricker: separate generations": "ricker",
}
OBSERVATION = Menu(
    "observation",
    "The numbers are",
    {
        AUTOMATIC: None,
        "densities, or large counts": "lognormal",
        "small counts of individuals": "counts",
    },
)

# Its values are the analyses whose web becomes a flag for each link.
WEB = Menu(
    "link",
    "Links to fit",
    {
        "all pairs": None,
        "those of Who eats whom": "Who eats whom",
        "the best of Rival webs": "Rival webs",
    },
)

ANALYSES = {
    "Who eats whom": Analysis(
        "discover",
        "How probable each feeding link is.",
        [Menu("no-events", "Evidence", EVIDENCE, needs="events")],
    ),
    "Rival webs": Analysis("compare", "The best web, weighed against its nearest rivals."),
    "Fit": Analysis(
        "fit",
        "How strongly each species affects each other.",
        [
            Menu("method", "Method", [AUTOMATIC, *METHODS]),
            Menu("form", "Form", FORMS),
            OBSERVATION,
        ],
        takes_web=True,
    ),
    "Forecast": Analysis(
        "forecast",
        "What comes next, and how well that was foreseen in the past.",
        [Menu("horizon", "Samples ahead", ["10", "5", "20", "50"], free=True), OBSERVATION],
        informed=False,
    ),
    "Metrics": Analysis(
        "metrics", "Diversity, variability and any counted meals.", informed=False, seasonal=False
    ),
    "Plan": Analysis(
        "plan",
        "How much counting a next survey needs to find the web.",
        [
            Menu("samples", "Samples", [AUTOMATIC, "25,50,100", "100,200,400"], free=True),
            Menu("interval", "Time between samples", [AUTOMATIC], free=True),
            Menu("noise", "Counting error", [AUTOMATIC, "0.1", "0.2", "0.1,0.3"], free=True),
            Menu("replicates", "Replicates", [AUTOMATIC, "1", "1,3,6"], free=True),
            Menu("surveys", "Trials of each", ["32", "96"], free=True),
        ],
    ),
}


def _controls() -> dict[str, str]:
    """Of two controls for one flag, the later is named."""
    typed = [
        "discard",
        "affects",
        *(name.replace("_", "-") for name in getfullargspec(read).kwonlyargs),
    ]
    menus = {"species": SPECIES} | {option: label for option, (label, _) in CODES.items()}
    menus |= {each.option: each.label for each in (SEASON, WEB)}
    buttons = KNOWLEDGE_FILES | {METADATA: JOIN, "out": EVERYTHING, "json": EVERYTHING}
    controls = dict.fromkeys(typed, TYPE)
    controls |= dict.fromkeys(ROLES.values(), "use the menu above the column, under “Table”")
    controls |= {option: f"use “{KNOWLEDGE}”" for option, _ in STATEMENTS.values()}
    controls |= {option: f"use the menu “{label}”" for option, label in menus.items()}
    controls |= {option: f"press “{label}”" for option, label in buttons.items()}
    for menu in (each for analysis in ANALYSES.values() for each in analysis.menus):
        views = [f"“{name}”" for name, analysis in ANALYSES.items() if menu in analysis.menus]
        controls[menu.option] = f"use the menu “{menu.label}”, under {' or '.join(views)}"
    return controls


# Any other flag in a message about reading is one that the user has mistyped. The menu of species
# is empty until the table has been read.
FOR_READING = Directions(
    "", _controls() | {"species": f"use the menus above the columns, or {TYPE}"}
)
FOR_RESULTS = Directions("run the command below in a terminal, with that added", _controls())
