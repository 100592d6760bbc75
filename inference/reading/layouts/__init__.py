"""Step 2: tables in any layout become one table, wide or long, that holds only samples."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inference.reading.cells import Column, fold, is_text, listing
from inference.reading.headings import find_names, heading
from inference.reading.layouts.rows import keep_rows, tidy
from inference.reading.layouts.samples import join_metadata, stack_samples
from inference.reading.layouts.stacking import stack_clocks, stack_time_headings
from inference.reading.options import MAX_COLUMNS, MAX_ROWS, Options, check_limit
from inference.reading.table import LINES_PER_SOURCE, Table
from inference.words import counted


def arrange(
    tables: Sequence[Table], metadata: Table | None, options: Options
) -> tuple[Table, Options]:
    """The samples that the user wants, and the options with what the layout has settled."""
    table = _join([tidy(table) for table in tables], options)
    if metadata is not None:
        table, options = join_metadata(table, tidy(metadata), options)
    table = keep_rows(replace(table, whole=table), options.where)
    table, options = _without_ignored(table, options)
    table = _model_reporters(table, options)
    for layout in (stack_time_headings, stack_clocks, stack_samples):
        if stacked := layout(table, options):
            return stacked
    return table, options


def _without_ignored(table: Table, options: Options) -> tuple[Table, Options]:
    """Leave out the columns to ignore. The other names to ignore must be a long table's species."""
    try:
        ignored = table.find(options.ignore, "--ignore")
    except ValueError:
        text = (pd.unique(cells[is_text(cells)])[:MAX_COLUMNS] for cells in table.columns.values())
        known = list(dict.fromkeys([*table.columns, *(name for own in text for name in own)]))
        ignored = find_names(options.ignore, known, f"{table.name}: --ignore", "column or species")
    columns = [name for name in ignored if name in table.columns]
    table.note_left_out(dict.fromkeys(columns, ""))
    table.assign(columns, "left out")
    if len(columns) == len(table.columns):
        raise ValueError(f"{table.name}: --ignore leaves no column")
    others = [name for name in ignored if name not in columns]
    return table.without(columns), replace(options, ignore=others)


def _join(tables: Sequence[Table], options: Options) -> Table:
    """Stack the tables under the headings of the first, with the settings in which they differ."""
    if len(tables) == 1:
        return tables[0]
    check_limit("the set of files", sum(map(len, tables)), MAX_ROWS, "rows")
    spelling = {fold(name): name for table in reversed(tables) for name in table.columns}
    parts: dict[str, dict[int, Column]] = {}
    for index, table in enumerate(tables):
        for name, cells in table.columns.items():
            usual = name if name in tables[0].columns else spelling[fold(name)]
            parts.setdefault(usual, {})[index] = cells
    columns, lacking = {}, {}
    for name, own in parts.items():
        for index, table in enumerate(tables):
            if index not in own:
                own[index], lacking[name] = np.full(len(table), np.nan), table.name
        columns[name] = np.concatenate([own[index] for index in sorted(own)])
    settings = pd.DataFrame([dict(table.origins[0].settings) for table in tables])
    varied = [name for name in settings if settings[name].nunique() > 1 and name not in columns]
    columns |= {name: settings[name].to_numpy().repeat(list(map(len, tables))) for name in varied}
    return Table(
        columns,
        np.concatenate([table.lines + LINES_PER_SOURCE * i for i, table in enumerate(tables)]),
        tuple(table.origins[0] for table in tables),
        list(dict.fromkeys(remark for table in tables for remark in table.remarks)),
        {} if options.allows_gaps else lacking,
        [warning for table in tables for warning in table.warnings],
        captions=tables[0].captions,
        metadata=varied,
        padded={
            name: {k: v for table in tables for k, v in table.padded.get(name, {}).items()}
            for name in columns
        },
    )


def _model_reporters(table: Table, options: Options) -> Table:
    """Leave out what ``mesa.batch_run`` and NetLogo add: agents, parameters and pens."""
    names = list(table.columns)
    if {"RunId", "Step", "AgentID"} <= set(names) and options.names is None:
        # batch_run repeats the model's reporters on the row of every agent.
        repeated = pd.DataFrame({key: table[key] for key in ("RunId", "Step")}).duplicated()
        copies = counted(repeated.sum(), "row")
        table.remarks.append(f"left out the agent reporters, and {copies} that only they added")
        return table.without(names[names.index("AgentID") :]).take(np.flatnonzero(~repeated))
    if {"[run number]", "[step]"} <= set(names):
        # One that differs between runs stays, to be warned of like any other setting.
        parameters = names[names.index("[run number]") + 1 : names.index("[step]")]
        unused = [] if options.replicate or options.covariates else parameters
        if fixed := [name for name in unused if len(pd.unique(table[name])) == 1]:
            table.remarks.append(f"left out the parameters {listing(fixed, 4)}")
        return replace(table.without(fixed), metadata={*table.metadata, *parameters})
    if "pen down?" in names:
        table.remarks.append("read NetLogo's plot export, without its pens' colours")
        return table.without(name for name in names if heading(name) in ("color", "pen down?"))
    return table
