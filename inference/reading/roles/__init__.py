"""Step 3: a table's columns become the time, the replicates, the species and the covariates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME, abundance_columns
from inference.reading import vocabulary
from inference.reading.cells import filled, is_empty, is_setting, is_text
from inference.reading.headings import conditions
from inference.reading.options import BLANK, Options
from inference.reading.roles.codes import apply_codes
from inference.reading.roles.long_form import (
    LongForm,
    asks_for_column,
    find_long_form,
    species_codes,
    widen,
)
from inference.reading.roles.repeats import Samples, in_order
from inference.reading.roles.replicates import find_runs
from inference.reading.roles.species import Choice, choose_species
from inference.reading.roles.time import is_other_time, read_clock
from inference.reading.table import STACKED_NAMES, STACKED_VALUES, Table
from inference.reading.vocabulary import is_called, is_time


def assign_roles(table: Table, options: Options) -> tuple[Samples, Choice]:
    """A wide table with one row for each replicate and time, in order; and what it measures."""
    table, clock = read_clock(table, options)
    form = find_long_form(table, clock, options)
    used = [*clock.columns, *([form.names, form.values] if form else [])]
    codes, names = species_codes(table, form) if form else (None, [])
    given = conditions(options, list(dict.fromkeys([*table.columns, *names])), table.name)
    table.roles.update(given)
    free = list(table.without([*used, *given]).columns)
    runs = find_runs(table, options, free, [clock.values, *([] if codes is None else [codes])])
    table.assign(runs.columns, "replicate")
    free = [name for name in free if name not in runs.columns]
    samples = Samples(table, clock, runs, codes)
    if twice := [name for name in given if name in (*used, *runs.columns, TIME, REPLICATE)]:
        raise ValueError(f"{table.name}: column {twice[0]!r} is given more than one role")

    # Whether each column holds abundances: in long form, whether each row does.
    measured: dict[str, Any] = dict.fromkeys(table.without([*used, *runs.columns]).columns, False)
    species = abundance_columns([name for name in names or free if name not in given])
    if form:
        measured[form.values] = np.isin(names, species)[codes]
    else:
        # A column that is blank, or has one setting at its top, is not a species never seen.
        blank = [name for name in species if BLANK in options.zero and is_empty(table[name][1:])]
        measured |= {name: name not in blank for name in species}
    samples = _decoded(samples, options, measured)
    summed = _summed(samples, measured, given, form, names) if options.repeats == "sum" else {}
    samples = in_order(samples, options.repeats, free, summed)
    if form is None:
        return samples, choose_species(samples, options, given)

    if form.values != STACKED_VALUES:
        table.remarks.insert(0, f"long form: names in {form.names!r}, values in {form.values!r}")
    if asks_for_column(options, form.names):
        options = replace(options, species=None)
    samples = widen(samples, form, names)
    if BLANK in options.zero:  # For the rows that the long table left out.
        samples = _decoded(samples, options, {name: True for name in species if name})
    listed = [] if form.names == STACKED_NAMES else [name for name in names if name]
    return samples, replace(choose_species(samples, options, given, listed), form=form)


def _decoded(samples: Samples, options: Options, measured: Mapping[str, Any]) -> Samples:
    if not (options.missing or options.zero):
        return samples
    table, time, coming = samples.table, samples.clock.values, np.False_
    if options.covariates:
        seen = np.zeros(len(table), dtype=bool)
        for name, of_species in measured.items():
            if is_time(name) or is_called(name, vocabulary.IDENTIFIER):
                continue  # These are filled in for the future too.
            seen |= filled(table[name]) & ~is_text(table[name]) & of_species
        last = pd.Series(np.where(seen, time, -np.inf)).groupby(samples.runs.codes).transform("max")
        coming = time > last.to_numpy()
    return replace(samples, table=apply_codes(table, options, measured, coming))


def _summed(
    samples: Samples,
    measured: Collection[str],
    given: Mapping[str, str],
    form: LongForm | None,
    names: Sequence[str],
) -> dict[str, Any]:
    """Which columns, or names in a long table, add up: counts and effort, but not conditions."""
    table, time = samples.table, samples.clock.values
    if form:  # Every species' row repeats the effort of its sample.
        adds_up = np.array([given.get(name, "effort") == "effort" for name in names])
        efforts = {name: True for name in measured if given.get(name) == "effort"}
        return efforts | {form.values: adds_up}
    return {
        name: given[name] == "effort"
        if name in given
        else not (
            is_setting(table[name], samples.runs.codes) or is_other_time(name, table[name], time)
        )
        for name in measured
    }
