"""The species and covariates of a table, as the user names them or as sifting finds them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from inference.columns import REPLICATE, TIME, abundance_columns, count_columns
from inference.reading.cells import fold
from inference.reading.limits import MAX_SPECIES, check_limit
from inference.reading.options import Names, Options
from inference.reading.sifting import note_left_out, sift_columns
from inference.reading.table import Table
from inference.reading.vocabulary import without_units
from inference.stream import Rows

EVERY = "*"


@dataclass(frozen=True)
class Choice:
    """The species' columns, each with the name to show, and the covariates' columns."""

    species: Mapping[str, str]
    covariates: Sequence[str]

    def columns(self, known: Sequence[str]) -> list[str]:
        """Those columns, and the counts of the species' events among the known ones."""
        counts = count_columns(known, list(self.species))
        return list(dict.fromkeys([*self.species, *self.covariates, *counts]))


def choose_species(table: Table, options: Options, used: Sequence[str], runs: Rows) -> Choice:
    """The species and covariates of a wide table.

    Args:
        table: The samples, in order.
        options: The user's choice, if any.
        used: The columns of times and replicates.
        runs: Each row's replicate.
    """
    covariates = table.find(options.covariates, "--covariates")
    free = abundance_columns([name for name in table.columns if name not in (*used, *covariates)])
    if options.species is not None and options.species != EVERY:
        species = table.find(options.species, "--species")
        note_left_out(table, {name: "" for name in free if name not in species})
    else:
        check_limit(table.name, len(free), 2 * MAX_SPECIES, "columns that may be species")
        species = sift_columns(table, free, used, runs, ask=options.species is None)
    for name in (*species, *covariates):
        if name in (*used, TIME, REPLICATE) or (name in species and name in covariates):
            raise ValueError(f"{table.name}: column {name!r} is given more than one role")
    if not species:
        raise ValueError(
            f"{table.name}: no column holds abundances"
            + (f" ({table.remarks[-1]}); name them with --species" if free else " beside the time")
        )
    check_limit(table.name, len(species), MAX_SPECIES, "species; choose some with --species")
    return Choice(shown_names(species, options.species), covariates)


def shown_names(found: Sequence[str], asked: Names | None) -> dict[str, str]:
    """A species that the user named without its units is shown without them."""
    typed = set(map(fold, asked.split(",") if isinstance(asked, str) else asked or ()))
    short = {name: without_units(name) for name in found}
    return {
        name: short[name] if fold(short[name]) in typed and fold(name) not in typed else name
        for name in found
    }
