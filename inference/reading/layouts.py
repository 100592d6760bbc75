"""Tables in any layout become one table, wide or long, that holds only the samples wanted."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.reading import vocabulary
from inference.reading.cells import (
    MISSING,
    Column,
    fold,
    is_empty,
    is_prose,
    is_text,
    is_value,
    label,
    listing,
    readings,
    used_rows,
)
from inference.reading.stacking import (
    join_metadata,
    stack_clocks,
    stack_samples,
    stack_time_headings,
)
from inference.reading.table import (
    LINES_PER_SOURCE,
    MAX_COLUMNS,
    MAX_ROWS,
    Table,
    check_limit,
    find_names,
    heading,
    is_unnamed,
)
from inference.reading.vocabulary import is_called
from inference.reading_options import BLANK, Options, Where
from inference.words import counted

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONDITION = re.compile(r"(.+?)(!=|<=|>=|==?|<|>)(.*)", re.DOTALL)


def _tidy(table: Table) -> Table:
    """The table's samples."""
    table = table.without(
        name for name, cells in table.columns.items() if is_unnamed(name) and is_empty(cells)
    )
    if not table.columns or not (used := used_rows(table.columns.values())).any():
        raise ValueError(f"{table.name} has no rows of data")
    table = table if used.all() else table.take(used)
    lead = next((name for name, cells in table.columns.items() if _holds_values(cells)), None)
    if lead is None or table[lead].dtype != object:
        return table
    prose = [cell for cell in pd.unique(table[lead]) if is_prose(cell)]
    rows = np.flatnonzero(pd.Series(table[lead]).isin(prose))
    last_sample = np.setdiff1d(np.arange(len(table)), rows[:1000], assume_unique=True).max()
    extra = [row for row in rows[:1000] if _is_extra(table, lead, row, row > last_sample)]
    if not extra:
        return table
    table.note(
        "extra-rows",
        f"skipped {counted(len(extra), 'row')} of text or totals "
        f"({table.line(extra[0])}: {listing([table[lead][extra[0]]])})",
    )
    return table.keep(np.delete(np.arange(len(table)), extra))


def _holds_values(cells: Column) -> bool:
    return sum(map(is_value, cells[:100])) > len(cells[:100]) / 2


def _is_extra(table: Table, lead: str, row: int, at_end: bool) -> bool:
    text = table[lead][row]
    if text[0].isdigit() or text[0] in "<>":
        return False  # A mistyped value, which must be reported.
    others = [cells[row] for name, cells in table.columns.items() if name != lead]
    alone = not any(is_value(cell) or is_prose(cell) for cell in others)
    repeats_header = all(
        fold(cells[row]) == fold(heading(name))
        for name, cells in table.columns.items()
        if not is_unnamed(name)
    ) and not is_unnamed(lead)
    footnote = at_end and lead == next(iter(table.columns)) and not all(map(is_value, others))
    summary = is_called(text, vocabulary.SUMMARY, frozenset({"grand", "column"}))
    return alone or repeats_header or footnote or summary


def _keep_rows(table: Table, where: Where | None) -> Table:
    """The rows that meet every condition."""
    if not where:
        return table
    before = len(table)
    for column, relation, wanted in _conditions(where):
        name = table.find([column], "--where")[0]
        if relation in _ORDERINGS:
            kept = _ORDERINGS[relation](table.numbers(name), _bound(wanted))
        else:
            kept = _among(table, name, wanted) != (relation == "!=")
        if not kept.any():
            raise ValueError(f"{table.name}: --where {column}{relation}{wanted} leaves no rows")
        table = table.keep(kept)
        if len(pd.unique(table[name])) == 1:
            table.assign([name], "left out")  # A setting, unless it is given another role.
    table.note("where", f"--where kept {len(table):,} of {before:,} rows")
    return table


def _conditions(where: Where) -> Iterator[tuple[str, str, Any]]:
    if isinstance(where, Mapping):
        yield from ((column, "=", wanted) for column, wanted in where.items())
        return
    for condition in [where] if isinstance(where, str) else where:
        if not (parts := _CONDITION.fullmatch(condition)):
            raise ValueError(
                f"--where takes COLUMN=VALUE, or !=, <, <=, > or >= for =, not {condition!r}"
            )
        yield parts[1].strip(), parts[2], parts[3].strip()


def _bound(text: str) -> float:
    if "." not in (numbers := readings(text)):
        raise ValueError(f"--where can order only by a number, not by {text!r}")
    return numbers["."]


def _among(table: Table, name: str, wanted: Any) -> NDArray[np.bool_]:
    codes, levels = pd.factorize(table[name], use_na_sentinel=False)
    labels = np.array([label(level) for level in levels])
    folded = np.array([fold(level) for level in levels])
    if isinstance(wanted, str):
        wanted = [wanted] if fold(wanted) in folded else wanted.split(",")
    chosen = np.zeros(len(levels), dtype=bool)
    for value in wanted if hasattr(wanted, "__iter__") else [wanted]:
        text = label(value).strip()
        text = label(readings(text).get(".", text))
        same = labels == text if text in labels else folded == fold(text)
        if not same.any() and fold(text) in MISSING | {BLANK}:
            same = labels == ""
        if not same.any():
            raise ValueError(
                f"{table.name}: --where: column {name!r} never holds {text!r}, "
                f"only {listing(levels)}"
            )
        chosen |= same
    return np.asarray(chosen[codes])


def arrange(
    tables: Sequence[Table], metadata: Table | None, options: Options
) -> tuple[Table, Options]:
    """The samples that the user wants, and the options with what the layout has settled."""
    table = _join([_tidy(table) for table in tables], options)
    if metadata is not None:
        table, options = join_metadata(table, _tidy(metadata), options)
    table = _keep_rows(replace(table, whole=table), options.where)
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
        [remark for table in tables for remark in table.remarks],
        {} if options.allows_gaps else lacking,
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
        table.note(
            "agent-reporters", f"left out the agent reporters, and {copies} that only they added"
        )
        return table.without(names[names.index("AgentID") :]).take(np.flatnonzero(~repeated))
    if {"[run number]", "[step]"} <= set(names):
        # One that differs between runs stays, to be warned of like any other setting.
        parameters = names[names.index("[run number]") + 1 : names.index("[step]")]
        unused = [] if options.replicate or options.covariates else parameters
        if fixed := [name for name in unused if len(pd.unique(table[name])) == 1]:
            table.note("parameters", f"left out the parameters {listing(fixed, 4)}")
        return replace(table.without(fixed), metadata={*table.metadata, *parameters})
    if "pen down?" in names:
        table.note("netlogo-plot", "read NetLogo's plot export, without its pens' colours")
        return table.without(name for name in names if heading(name) in ("color", "pen down?"))
    return table
