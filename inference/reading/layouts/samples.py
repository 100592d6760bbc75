"""Counts that name only their samples, with the times in a second table, as sequencing gives."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inference.reading import vocabulary
from inference.reading.cells import Column, combine, filled, fold, is_text, listing
from inference.reading.layouts.stacking import stack
from inference.reading.options import BLANK, ROW_NUMBER, Options, Question
from inference.reading.table import STACKED_VALUES, Table
from inference.reading.vocabulary import is_age, is_called, is_species_heading, is_time, words
from inference.words import counted

_SAMPLE = "(sample)"


def stack_samples(table: Table, options: Options) -> tuple[Table, Options] | None:
    """Stack a table with a row for each species and a column for each sample; None for another."""
    first, samples = next(iter(table.columns)), _numeric(table)
    if (
        options.time not in (None, ROW_NUMBER)
        or options.values
        or len(samples) < 2
        or any(is_time(name) or is_age(name) for name in table.columns)
        or not (is_species_heading(first) and _is_key(table[first]) and is_text(table[first]).all())
        or words(first) == {"name"}
    ):
        return None
    if options.time is None:
        raise Question(
            f"{table.name} has a row for each taxon and a column for each sample "
            f"({listing(samples, 3)}), but no times. Give the table of samples that holds them "
            "with --metadata FILE; and --total COL if the counts are reads and it has a total",
            [("The samples are in order, and evenly spaced in time", {"time": ROW_NUMBER})],
        )
    table.remarks.append("species are in rows, and each column is one step")
    stacked = stack(table, samples, _SAMPLE, np.arange(len(samples), dtype=float))
    return stacked, replace(options, time=[_SAMPLE], names=first, values=STACKED_VALUES)


def join_metadata(table: Table, metadata: Table, options: Options) -> tuple[Table, Options]:
    """Give each sample its row of the metadata. The samples may be the table's columns or rows."""
    key, name = _shared_key(table, metadata)
    index = pd.Index(_keys(metadata[key]))
    if name is None:
        samples = [each for each in table.columns if _keys([each])[0] in index]
        names = options.names or next(filter(is_species_heading, table.columns), None)
        names = names or next(iter(table.columns))
        unknown = [each for each in _numeric(table) if each not in (*samples, names)]
        table = stack(table.without(unknown), samples, _SAMPLE, np.array(samples, dtype=object))
        name, options = _SAMPLE, replace(options, names=names, values=STACKED_VALUES)
        table.remarks.append("species are in rows")
        rows = index.get_indexer(_keys(samples)).repeat(len(table) // len(samples))
    else:
        rows = index.get_indexer(_keys(table[name]))
        unknown = list(pd.unique(table[name][rows < 0]))
    table.remarks.append(f"joined {metadata.name} by {key!r}")
    if unknown:
        lost = f"{counted(len(unknown), 'sample')} that it lacks ({listing(unknown, 3)})"
        in_rows = f", in {counted((rows < 0).sum(), 'row')}" if (rows < 0).any() else ""
        table.remarks.append(f"left out {lost}{in_rows}")
    table, rows = table.keep(rows >= 0), rows[rows >= 0]
    if len(unused := np.setdiff1d(np.arange(len(metadata)), rows)):
        remark = f"found no counts for {counted(len(unused), 'sample')} in it"
        if name != _SAMPLE and _lists_sightings(table, name, metadata, options):
            if BLANK in options.zero:
                visits = metadata.with_columns({name: metadata[key]}).take(unused)
                table, rows = _with_empty_visits(table, visits), np.append(rows, unused)
                remark += ", and read them as zeros"
            else:
                remark += " (if nothing was seen in them, give --zero blank)"
        table.remarks.append(remark)
    added = metadata.without(table.columns).take(rows).columns
    table = table.without([_SAMPLE])
    described, padded = {*table.metadata, name, *added}, {**metadata.padded, **table.padded}
    return replace(table.with_columns(added), metadata=described, padded=padded), options


def _lists_sightings(table: Table, key: str, metadata: Table, options: Options) -> bool:
    """Whether the table has a row for each species seen, and the metadata says when and where."""
    own = table.without([key, *metadata.columns]).columns
    keys = [name for name in own if is_time(name) or is_called(name, vocabulary.RUN)]
    given = [*np.atleast_1d(options.time or []), *np.atleast_1d(options.replicate or [])]
    if keys or {fold(part) for each in given for part in str(each).split(",")} & {*map(fold, own)}:
        return False
    return bool(options.names) or any(
        is_text(cells[:100]).all()
        and (
            is_species_heading(name)
            or combine([table[key], cells]).max() > combine([table[key]]).max()
        )
        for name, cells in own.items()
    )


def _with_empty_visits(table: Table, visits: Table) -> Table:
    """The table with a row for each of these samples, which names no species."""
    nothing = np.full(len(visits), np.nan)
    columns = {
        name: np.concatenate([cells, visits.columns.get(name, nothing)])
        for name, cells in table.columns.items()
    }
    return replace(table, columns=columns, lines=np.pad(table.lines, (0, len(visits))))


def _shared_key(table: Table, metadata: Table) -> tuple[str, str | None]:
    """The metadata's column of samples' names, and the table's; None where they are headings."""
    keys = {name: set(_keys(cells)) for name, cells in metadata.columns.items() if _is_key(cells)}
    places: dict[str | None, set[str]] = {None: set(_keys(list(table.columns)))}
    places |= {name: set(_keys(pd.unique(cells[:1000]))) for name, cells in table.columns.items()}
    # Counts may equal some of the metadata's numbers by chance, but not most of them.
    matches = {
        (key, name): len(own & labels) / min(len(own), len(labels)) + (key == name)
        for key, own in keys.items()
        for name, labels in places.items()
        if len(own & labels) > max(1, min(len(own), len(labels)) / 2)
        and (
            name is None
            or key == name
            or table[name].dtype == object
            or name == next(iter(table.columns))
        )
    }
    if not matches:
        raise ValueError(
            f"{metadata.name}: no column names the samples of {table.name}, once each. --metadata "
            "needs a row for each sample, named as in the headings or in a column of the counts"
        )
    return max(matches, key=matches.__getitem__)


def _keys(labels: Iterable[Any]) -> list[str]:
    """Samples' names without what R does to a heading: dots for dashes, and X before a digit."""
    return [re.sub(r"^x(?=\d)", "", re.sub(r"[- ]", ".", fold(each))) for each in labels]


def _is_key(cells: Column) -> bool:
    return (
        bool(filled(cells).all())
        and pd.Series(cells).is_unique
        and len(set(_keys(cells))) == len(cells)
    )


def _numeric(table: Table) -> list[str]:
    return [name for name, cells in table.columns.items() if not is_text(cells[:100]).all()]
