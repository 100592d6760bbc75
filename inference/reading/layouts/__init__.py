"""Step 2: tables in any layout become one table, wide or long, that holds only samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference.reading.cells import Column, fold, listing
from inference.reading.layouts.rows import keep_rows, tidy
from inference.reading.layouts.stacking import stack_clocks, stack_time_headings
from inference.reading.options import MAX_ROWS, Options, check_limit
from inference.reading.table import LINES_PER_SOURCE, Table


def arrange(tables: Sequence[Table], options: Options) -> tuple[Table, Options]:
    """The samples that the user wants, and the options with what the layout has settled."""
    table = keep_rows(_join([tidy(table) for table in tables], options), options.where)
    ignored = table.find(options.ignore, "--ignore")
    table.note_left_out(dict.fromkeys(ignored, ""))
    table = _model_reporters(table.without(ignored), options)
    return stack_time_headings(table, options) or stack_clocks(table, options) or (table, options)


def _join(tables: Sequence[Table], options: Options) -> Table:
    """Stack the tables under the headings of the first."""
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
    return Table(
        columns,
        np.concatenate([table.lines + LINES_PER_SOURCE * i for i, table in enumerate(tables)]),
        tuple(table.origins[0] for table in tables),
        list(dict.fromkeys(remark for table in tables for remark in table.remarks)),
        {} if options.allows_gaps else lacking,
    )


def _model_reporters(table: Table, options: Options) -> Table:
    """Leave out the agents of ``mesa.batch_run`` and the parameters of NetLogo's BehaviorSpace."""
    names = list(table.columns)
    if {"RunId", "Step", "AgentID"} <= set(names) and options.names is None:
        # batch_run repeats the model's reporters on the row of every agent.
        repeated = pd.DataFrame({key: table[key] for key in ("RunId", "Step")}).duplicated()
        table.remarks.append("left out the agent reporters")
        return table.without(names[names.index("AgentID") :]).take(np.flatnonzero(~repeated))
    if {"[run number]", "[step]"} <= set(names) and not (options.replicate or options.covariates):
        parameters = names[names.index("[run number]") + 1 : names.index("[step]")]
        if parameters:
            table.remarks.append(f"left out the parameters {listing(parameters, 4)}")
        return table.without(parameters)
    return table
