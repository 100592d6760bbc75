"""`discover`, its release and three peers. None sees the truth, and no peer is tuned.

A peer calls a link where the consumer's effect on the resource is negative and the reverse effect
positive. All get logs or abundances as they usually do, the covariates, and one seasonal harmonic.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.discovery.cases import Case, Links
from inference import discover
from inference.sampling import interpolated
from inference.stream import Array
from inference.topology import Link

SIGNIFICANT = 1.96
# With columns and slopes of unit length, one threshold suits every species and unit.
SINDY_THRESHOLD = 0.2


@dataclass(frozen=True)
class Answer:
    """What a method says of a case.

    Attributes:
        links: The ``(resource, consumer)`` links that it calls.
        scores: For every pair, in the direction that it leans to, how likely it finds a link.
        absent: The pairs that it rules out, if it has such a verdict.
    """

    links: Links
    scores: dict[Link, float]
    absent: Links = frozenset()


def ours(case: Case) -> Answer:
    """Today's `discover`."""
    return _from_table(discover(case.stream, season=case.season).table, "probability")


def release(call: Callable[..., Any], case: Case) -> Answer:
    """The released `discover`, which has no option for a season."""
    stream = case.stream
    table = call(_released_table, stream.to_frame(), stream.species, stream.covariates)
    return _from_table(table, "support")


def mar(case: Case) -> Answer:
    """MAR(1) on logs by least squares (Ives et al. 2003), with both effects significant at 5%."""
    logs, conditions, before = _prepared(case)
    design = np.column_stack([logs[before], conditions[before + 1], np.ones(len(before))])
    inverse = np.linalg.pinv(design.T @ design)
    slopes = inverse @ design.T @ logs[before + 1]
    errors = np.square(logs[before + 1] - design @ slopes).sum(axis=0)
    variances = np.outer(inverse.diagonal(), errors / max(len(design) - len(inverse), 1))
    scores = (slopes / np.sqrt(np.abs(variances) + 1e-300))[: logs.shape[1]].T
    return _from_effects(case, scores, np.abs(scores) > SIGNIFICANT)


def pcmci(case: Case) -> Answer:
    """Tigramite's PCMCI with partial correlation at lag 1, with both effects significant at 5%."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    logs, conditions, _ = _prepared(case)
    values, count = np.column_stack([logs, conditions]), logs.shape[1]
    runs = [values[span] for span in case.stream.spans if span.stop - span.start > 2]
    with warnings.catch_warnings(action="ignore"):
        frame = DataFrame(dict(enumerate(runs)), analysis_mode="multiple")
        found = PCMCI(frame, ParCorr()).run_pcmci(tau_min=1, tau_max=1, pc_alpha=0.2)
    effects, chances = (found[name][:count, :count, 1].T for name in ("val_matrix", "p_matrix"))
    return _from_effects(case, effects, chances < 0.05)


def sindy(case: Case) -> Answer:
    """PySINDy's STLSQ on the terms of a GLV."""
    from pysindy import STLSQ

    logs, conditions, before = _prepared(case)
    state, time = np.exp(logs), case.stream.time
    middle = (state[before] + state[before + 1]) / 2
    slopes = (state[before + 1] - state[before]) / (time[before + 1] - time[before])[:, None]
    terms = np.column_stack([middle, conditions[before], np.ones(len(before))])
    effects = []
    for own, slope in zip(middle.T, slopes.T, strict=True):
        table = np.column_stack([terms * own[:, None], slope])
        table /= np.linalg.norm(table, axis=0) + 1e-300
        with warnings.catch_warnings(action="ignore"):
            fit = STLSQ(threshold=SINDY_THRESHOLD, alpha=1e-9).fit(table[:, :-1], table[:, -1:])
        effects.append(fit.coef_[0, : logs.shape[1]])
    return _from_effects(case, np.array(effects), np.array(effects) != 0)


def _released_table(table: pd.DataFrame, species: list[str], covariates: list[str]) -> pd.DataFrame:
    import inference

    return inference.discover(inference.Stream(table, species=species, covariates=covariates)).table


def _from_table(table: pd.DataFrame, score: str) -> Answer:
    table = table.set_index(["resource", "consumer"])
    present, absent = (table.index[table["verdict"] == each] for each in ("present", "absent"))
    return Answer(frozenset(present), table[score].to_dict(), frozenset(absent))


def _from_effects(case: Case, effects: Array, clear: np.ndarray) -> Answer:
    """In both matrices, the row is the affected species."""
    names, links, scores = case.stream.species, set(), {}
    for pair in combinations(range(len(names)), 2):
        eater, food = max(pair, pair[::-1], key=lambda ends: effects[ends])
        scores[names[food], names[eater]] = effects[eater, food] - effects[food, eater]
        if (
            clear[eater, food]
            and clear[food, eater]
            and effects[eater, food] > 0 > effects[food, eater]
        ):
            links.add((names[food], names[eater]))
    return Answer(frozenset(links), scores)


def _prepared(case: Case) -> tuple[Array, Array, np.ndarray]:
    """Logs without gaps or zeros, the conditions, and the rows that have a next one."""
    stream = case.stream
    counts = np.nan_to_num(interpolated(stream, stream.abundances))
    least = np.minimum(np.where(counts > 0, counts, np.inf).min(axis=0), 1e300)
    conditions = [np.nan_to_num(interpolated(stream, stream.covariate_values))]
    if case.season:
        conditions += [wave(2 * np.pi * stream.time / case.season) for wave in (np.sin, np.cos)]
    logs = np.log(np.maximum(counts, least / 2))
    before = np.flatnonzero(np.diff(stream.replicate) == 0)
    return logs - logs.mean(axis=0), np.column_stack(conditions), before
