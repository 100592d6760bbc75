"""What the menus have chosen, as options of the command line."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from inference import shell

MenuChoices = Mapping[str, Any]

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
            elif each is not None and each is not False:
                words += [
                    flag,
                    str(each).removesuffix(".0") if isinstance(each, float) else str(each),
                ]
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
