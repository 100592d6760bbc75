"""Bring species that were sampled at different times onto common times."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inference.columns import REPLICATE, TIME
from inference.stream import Array

NEARLY = 0.4
"""Samples count as simultaneous if they lie within this share of a sampling step."""

# Rows for each sample of the sparsest species. Fewer waste the other species' samples, and many
# more would pass interpolated values off as evidence.
_MOST_ROWS = 1.5


def align(frame: pd.DataFrame, species: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """Align each replicate that needs it, and say how. Ordinary gaps are left as they are."""
    sampled = np.array([frame[name].notna() for name in species]).T
    if sampled.all():
        return frame, []
    edges = np.flatnonzero(np.diff(frame[REPLICATE], prepend=-1, append=-1))
    parts, remarks = [], []
    for start, stop in pairwise(edges):
        part, remark = _align_run(frame.iloc[start:stop], species, sampled[start:stop])
        parts.append(part)
        remarks.append(remark)
    said = [remark for remark in dict.fromkeys(remarks) if remark]
    return (pd.concat(parts, ignore_index=True) if said else frame), said


def _align_run(
    run: pd.DataFrame, species: Sequence[str], sampled: NDArray[np.bool_]
) -> tuple[pd.DataFrame, str]:
    counts = np.array([np.count_nonzero(column) for column in sampled.T])
    complete = np.count_nonzero(sampled.all(axis=1))
    enough = complete > counts.min() / 2 and counts.min() < counts.max()
    if counts.min() < 3 or complete == counts.min() or enough:
        return run, ""
    time = run[TIME].to_numpy()
    own_times = [time[column] for column in sampled.T]
    if counts.min() == counts.max() and _nearly_together(np.column_stack(own_times)):
        paired = _interpolated(run, np.mean(own_times, axis=0), species)
        for name in species:
            paired[name] = run[name].dropna().to_numpy()
        return paired, "paired samples taken at nearly the same time, at their mean time"
    # The earliest start breaks a tie, so that the order of the columns does not matter.
    by_count = sorted(range(len(species)), key=lambda index: (counts[index], *own_times[index][:3]))
    sparsest = by_count[0]
    start, stop = max(own[0] for own in own_times), min(own[-1] for own in own_times)
    covered = (time >= start) & (time <= stop)
    partnered = sampled[covered & sampled[:, sparsest]]
    if len(partnered) < 2 or partnered.mean(axis=0).min() >= 0.5:
        return run, ""
    guide = [index for index in by_count if counts[index] <= _MOST_ROWS * counts[sparsest]][-1]
    return _interpolated(run, time[covered & sampled[:, guide]], species), (
        "the species were sampled at different times, so the others are interpolated to the "
        f"times of {species[guide]!r}"
    )


def _nearly_together(times: Array) -> bool:
    """Whether each round of sampling is short beside the gaps to the rounds around it."""
    gaps = np.diff(times.mean(axis=1))
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return bool((np.ptp(times, axis=1) < NEARLY * nearest).all())


def _interpolated(run: pd.DataFrame, times: Array, species: Sequence[str]) -> pd.DataFrame:
    columns = {REPLICATE: np.full(len(times), run[REPLICATE].iloc[0]), TIME: times}
    for name in run.columns.drop([REPLICATE, TIME]):
        known = run[run[name].notna()]
        at, values = known[TIME].to_numpy(), known[name].to_numpy(dtype=float)
        columns[name] = np.interp(times, at, values) if len(at) else np.full(len(times), np.nan)
        if name in species:
            # Populations change by factors, except to or from zero.
            logs = np.interp(times, at, np.log(np.where(values > 0, values, np.nan)))
            between = np.isfinite(logs) & ~np.isin(times, at)
            columns[name] = np.where(between, np.exp(logs), columns[name])
    return pd.DataFrame(columns)
