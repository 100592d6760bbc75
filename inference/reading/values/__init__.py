"""Step 4: the cells of the chosen columns become the numbers of a stream."""

import numpy as np
import pandas as pd

from inference.columns import REPLICATE, TIME
from inference.reading.cells import counted, listing
from inference.reading.options import BLANK, Options
from inference.reading.roles.repeats import Samples
from inference.reading.roles.species import Choice
from inference.reading.values.alignment import align
from inference.stream import Stream


def to_stream(samples: Samples, choice: Choice, options: Options) -> Stream:
    """The stream, with notes on all four steps."""
    table, species = samples.table, list(choice.species)
    numbers = {
        name: table.numbers(name, signed=name in choice.covariates)
        for name in choice.columns(list(table.columns))
    }
    keys = {REPLICATE: samples.runs.codes, TIME: samples.clock.values}
    frame = pd.DataFrame(keys | numbers, copy=False)
    if BLANK in options.zero:
        frame = frame.fillna(dict.fromkeys(species, 0.0))
    # Counts of events belong to their rows, so they cannot move to other times.
    if len(numbers) == len(species) + len(choice.covariates):
        frame, said = align(frame, species)
        table.remarks.extend(said)
    if samples.runs.labels is None:
        frame = frame.drop(columns=REPLICATE)
    else:
        frame[REPLICATE] = pd.Index(samples.runs.labels).take(frame[REPLICATE].to_numpy())
    stream = Stream(
        frame.rename(columns=choice.species),
        species=list(choice.species.values()),
        covariates=choice.covariates,
    )
    stream.notes = _notes(stream, samples)
    return stream


def _notes(stream: Stream, samples: Samples) -> tuple[str, ...]:
    table, runs = samples.table, samples.runs
    understood = [f"time {samples.clock.description}", f"species {listing(stream.species)}"]
    if stream.covariates:
        understood.append(f"covariates {listing(stream.covariates)}")
    if runs.labels is not None:
        keys = ["file"] * (len(table.origins) > 1) + [repr(name) for name in runs.columns]
        by = f" by {' and '.join(keys)}" if keys else ""
        understood.append(counted(len(stream.spans), "replicate") + by)
    remarks = list(table.remarks)
    if incomplete := int(np.isnan(stream.abundances).any(axis=1).sum()):
        remarks.append(f"a species is missing in {counted(incomplete, 'row')}")
    first = f"Read {counted(len(stream), 'row')} from {table.name}: {'; '.join(understood)}."
    second = "; ".join(remarks)
    return (first, f"{second[0].upper()}{second[1:]}.") if second else (first,)
