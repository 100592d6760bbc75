"""Shares and sequence reads, which say nothing of abundance until a total scales them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inference import shell
from inference.columns import count_columns
from inference.reading import vocabulary
from inference.reading.cells import holds, is_whole
from inference.reading.options import Options
from inference.reading.roles.repeats import Samples
from inference.reading.roles.species import Choice
from inference.reading.table import Table
from inference.reading.values.scales import Numbers, times_total
from inference.reading.vocabulary import is_called, is_load, is_relative, words
from inference.shares import are_shares
from inference.stream import Array

_ROWS = 500  # Enough to tell shares.
_OTHER_UNIT = 100  # A total so many times the species' sum is no sum of them and a few more.


def settle_shares(
    samples: Samples, choice: Choice, numbers: Numbers, options: Options
) -> tuple[Numbers, bool]:
    """The numbers, scaled if the user named a total; and whether they are still only shares."""
    table, whole = samples.table, _shares_of_whole(samples, choice, numbers)
    for name in choice.having("total"):
        whole = np.column_stack(list(numbers.values())) if whole is None else whole
        return times_total(table, numbers, name, whole), False
    # Births and deaths are counted only of individuals.
    counted_events = count_columns(list(table.columns), list(choice.species))
    if options.scale == "linear" or (counted_events and options.scale != "shares"):
        return numbers, False
    totals = [
        name
        for name, cells in table.columns.items()
        if table.roles.get(name) == "left out"
        and (is_load(name) or is_called(name, vocabulary.TOTAL, vocabulary.ABUNDANCE))
        and holds(cells, lambda x: len(pd.unique(x)) > 2)
    ]
    shares = options.scale == "shares" or whole is not None
    if not shares and (
        why := _are_called_shares(table, choice, numbers)
        or _are_reads(table, choice, numbers, totals)
    ):
        table.remarks.append(why)
        shares = True
    if shares and totals:
        table.warnings.append(f"{totals[0]!r} may be that total: --total {shell.quote(totals[0])}.")
    return numbers, shares


def _shares_of_whole(samples: Samples, choice: Choice, numbers: Numbers) -> Array | None:
    """The columns whose rows have one sum, if the species are among such. Some may be unchosen."""
    table, source = samples.table, samples.table.whole
    # Some of the rows give the answer, unless the sums are needed.
    rows = slice(None, None, 1 if choice.having("total") else 1 + len(table) // _ROWS)
    columns = [cells[rows] for cells in numbers.values()]
    unchosen = [table[name][rows] for name in choice.community if name not in numbers]
    ignored = []
    if source is not None and choice.form is None:
        own = np.searchsorted(source.lines, table.lines[rows])
        ignored = [cells[own] for cells in source.without(table.columns).columns.values()]
    extras = [[], *[unchosen] * bool(unchosen), *([*unchosen, each] for each in ignored[:20])]
    for more in extras + [[*unchosen, *ignored]] * (len(ignored) > 1):
        whole = np.column_stack(
            [*columns, *(cells for cells in more if cells.dtype != object)]
        ).astype(float)
        if are_shares(whole, samples.runs.codes[rows]):
            return whole
    return None


def _headings(choice: Choice) -> list[str]:
    return [choice.form.names, choice.form.values] if choice.form else []


def _sums(numbers: Numbers) -> Array:
    return np.asarray(np.nansum([cells[:_ROWS] for cells in numbers.values()], axis=0))


def _are_called_shares(table: Table, choice: Choice, numbers: Numbers) -> str:
    """A remark, if the table says that it holds shares and they make up much of a whole."""
    said = any(map(is_relative, [*_headings(choice), table.captions])) or all(
        map(is_relative, numbers)
    )
    if said and len(numbers) > 1:
        sums = _sums(numbers)
        if any(whole / 2 < np.median(sums) and sums.max() <= 1.01 * whole for whole in (1, 100)):
            return "the numbers are called shares, and never add up to more than the whole"
    return ""


def _are_reads(table: Table, choice: Choice, numbers: Numbers, totals: Sequence[str]) -> str:
    """A remark, if these are counts of sequences, whose sum depends on the machine."""
    unused = [name for name in table.columns if table.roles.get(name) == "left out"]
    called = (
        any(words(name) & vocabulary.SEQUENCE for name in _headings(choice))
        or all(words(name) & vocabulary.SEQUENCE for name in numbers)
        or any("reads" in words(name) or is_load(name) for name in unused)
        or any(
            np.median(np.nan_to_num(table[name][:_ROWS]) - _OTHER_UNIT * _sums(numbers)) > 0
            for name in totals
        )
    )
    if called and len(choice.community) > 1 and all(map(is_whole, numbers.values())):
        return "the counts look like sequence reads, which give only shares"
    return ""
