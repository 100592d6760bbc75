"""Step 3: a table's columns become the time, the replicates, the species and the covariates."""

from dataclasses import replace
from typing import Any

import numpy as np

from inference.columns import REPLICATE, TIME, abundance_columns
from inference.reading.cells import is_empty
from inference.reading.headings import given_roles
from inference.reading.options import BLANK, Options
from inference.reading.roles.codes import apply_codes
from inference.reading.roles.long_form import asks_for_column, find_long_form, species_codes, widen
from inference.reading.roles.repeats import Samples, in_order, summed_columns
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
    given = given_roles(options, list(dict.fromkeys([*table.columns, *names])), table.name)
    table.roles.update(given)
    free = list(table.without([*used, *given]).columns)
    runs = find_runs(table, options, free, [clock.values, *([] if codes is None else [codes])])
    table.assign(runs.columns, "replicate")
    free = [name for name in free if name not in runs.columns]
    samples = Samples(table, clock, runs, codes)
    keys = [name for name in runs.columns if given.get(name) != "covariate"]  # A dose may be both.
    if twice := [name for name in given if name in (*used, *keys, TIME, REPLICATE)]:
        raise ValueError(f"{table.name}: column {twice[0]!r} is given more than one role")

    # Whether each column holds abundances: in long form, whether each row does.
    measured: dict[str, Any] = dict.fromkeys(table.without([*used, *runs.columns]).columns, False)
    species = abundance_columns([name for name in names or free if name not in given])
    if form:
        measured[form.values] = np.isin(names, species)[codes]
    else:
        # A column that is blank, or has one setting at its top, is not a species never seen.
        guess = BLANK in options.zero and options.species is None
        blank = [name for name in species if guess and is_empty(table[name][1:])]
        measured |= {name: name not in blank for name in species}
    samples = apply_codes(samples, options, measured)
    summed = (
        summed_columns(samples, measured, given, form.values if form else None, names)
        if options.repeats == "sum"
        else {}
    )
    samples = in_order(samples, options.repeats, free, summed)
    if form is None:
        return samples, choose_species(samples, options, given)

    if form.values != STACKED_VALUES:
        table.remarks.insert(0, f"long form: names in {form.names!r}, values in {form.values!r}")
    if asks_for_column(options, form.names):
        options = replace(options, species=None)
    samples = widen(samples, form, names)
    if BLANK in options.zero:  # For the rows that the long table left out.
        samples = apply_codes(samples, options, {name: True for name in species if name})
    listed = [] if form.names == STACKED_NAMES else [name for name in names if name]
    return samples, replace(choose_species(samples, options, given, listed), form=form)
