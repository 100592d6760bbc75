"""Step 3: a table's columns become the time, the replicates, the species and the covariates."""

from dataclasses import replace

from inference.reading.options import Options
from inference.reading.roles.long_form import asks_for_column, find_long_form, species_codes, widen
from inference.reading.roles.repeats import Samples, in_order
from inference.reading.roles.replicates import find_runs
from inference.reading.roles.species import Choice, choose_species
from inference.reading.roles.time import read_clock
from inference.reading.table import STACKED_NAMES, STACKED_VALUES, Table


def assign_roles(table: Table, options: Options) -> tuple[Samples, Choice]:
    """A wide table with one row for each replicate and time, in order; and what it measures."""
    table, clock = read_clock(table, options)
    form = find_long_form(table, clock, options)
    used = [*clock.columns, *([form.names, form.values] if form else [])]
    codes, names = species_codes(table, form) if form else (None, [])
    free = list(table.without(used).columns)
    runs = find_runs(table, options, free, [clock.values, *([] if codes is None else [codes])])
    free = [name for name in free if name not in runs.columns]
    samples = in_order(Samples(table, clock, runs, codes), options.repeats, free)
    if form is None:
        return samples, choose_species(samples, options, [*clock.columns, *runs.columns])
    if form.values != STACKED_VALUES:
        table.remarks.insert(0, f"long form: names in {form.names!r}, values in {form.values!r}")
    if asks_for_column(options, form.names):
        options = replace(options, species=None)
    samples = widen(samples, form, names)
    return samples, choose_species(
        samples, options, [], [] if form.names == STACKED_NAMES else names
    )
