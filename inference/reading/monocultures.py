"""Runs in which each species was grown alone, though the table has them side by side."""

from pathlib import PurePath

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import REPLICATE, count_owners
from inference.reading.cells import (
    label,
    listing,
)
from inference.reading.samples import Samples
from inference.reading.table import find_names
from inference.reading_options import Names
from inference.stream import Rows
from inference.words import counted


def split_monocultures(
    frame: pd.DataFrame, species: list[str], samples: Samples, alone: Names
) -> tuple[pd.DataFrame, Rows]:
    """A replicate for each species of the runs named, in which the other species are zero.

    Args:
        frame: The samples in the stream format.
        species: Its columns of abundances.
        samples: The same rows as they were read.
        alone: Files, replicates, or labels in a column that keys the replicates.

    Returns:
        The new frame, and for each of its rows the row that it came from.
    """
    chosen, runs = _named_rows(samples, alone), samples.runs
    owners = {name: {name} for name in species}
    owners |= {name: set(own) for name in frame if (own := count_owners(name, species))}
    parts, made = [], 0
    for code, run in frame.reset_index(drop=True).groupby(runs.codes):
        keys = [] if runs.labels is None else [label(runs.labels[code])]
        if not chosen[run.index[0]]:
            parts.append(run.assign(**{REPLICATE: keys[0]}))
            continue
        for name in species:
            if (run[name] > 0).any():
                absent = {column: 0.0 for column in owners if owners[column] != {name}}
                culture = run.assign(**absent, **{REPLICATE: " / ".join([*keys, name])})
                # Where this species was not counted, the zeros of the others are no sample.
                culture.loc[run[name].isna(), species] = np.nan
                parts.append(culture)
                made += 1
    if not made:
        raise ValueError(f"{samples.table.name}: --alone names only runs in which nothing was seen")
    samples.table.note(
        "alone",
        f"--alone made {counted(made, 'replicate')} of one species each, with the others at zero",
    )
    split = pd.concat(parts)
    return split, split.index.to_numpy()


def _named_rows(samples: Samples, alone: Names) -> NDArray[np.bool_]:
    table, runs = samples.table, samples.runs
    keys = [(table.sources, [origin.name for origin in table.origins])]
    keys += [(runs.codes, list(map(label, runs.labels)))] if runs.labels is not None else []
    for codes, levels in (pd.factorize(table[name]) for name in runs.columns):
        keys.append((codes, list(map(label, levels))))
    known = list(dict.fromkeys(name for _, names in keys for name in names))
    if not isinstance(alone, str) or alone not in known:
        # A file may be named by its path.
        typed = alone.split(",") if isinstance(alone, str) else map(label, alone)
        alone = [
            PurePath(name).name if name not in known and PurePath(name).name in keys[0][1] else name
            for name in map(str.strip, typed)
        ]
    wanted = find_names(alone, known, f"{table.name}: --alone", "file or replicate")
    if twice := [name for name in wanted if keys[0][1].count(name) > 1]:
        raise ValueError(
            f"{table.name}: --alone: more than one file is called {listing(twice[:1])}; give the "
            "replicate's number, from 1"
        )
    rows = np.logical_or.reduce([np.isin(names, wanted)[codes] for codes, names in keys])
    return np.asarray(np.isin(runs.codes, runs.codes[rows]))
