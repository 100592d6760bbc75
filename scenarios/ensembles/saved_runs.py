"""The files of one run: its stream, and beside that its measures and any maps."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import inference
from ibm.web import GROUPS, FoodWeb
from inference.columns import MEAN, TIME, heritable_columns
from inference.measures.window import run_start
from inference.reading.cells import unprotect
from inference.showing.report import json_value, to_json
from inference.showing.tables import to_csv
from scenarios.measuring import MAPS_SUFFIX, MeasuredRun
from scenarios.saving.ownership import read_record
from scenarios.scenario import Scenario

STREAM, METRICS = ".csv", ".metrics.json"
MOST_SPECIES = 10  # A larger community is shown by trophic group.
TRAIT_TIMES = 200  # at which a record keeps each heritable trait's mean

Record = dict[str, Any]
"""A run's `MeasuredRun.metrics`, with each species' ``means`` after its ``discard``, and whether
it is ever ``absent`` then. Any ``heritable`` trait has its ``mean`` after the ``discard``, its mean
over the window as ``end``, and its ``path`` at the ``times``."""


def files_of(run: MeasuredRun, scenario: Scenario, *, stream: bool) -> dict[str, bytes]:
    """What is saved of a run, by the ending of its name. The stream, its mark, is last."""
    record = run.metrics | _abundances(run.stream, scenario.settings().web, scenario.discard)
    if scenario.heritable:
        record |= _heritable(run.stream, record)
    files = {METRICS: to_json(record).encode()}
    if run.maps is not None:
        files[MAPS_SUFFIX] = run.maps
    if stream:
        files[STREAM] = to_csv(run.stream).encode()
    return files


def read_run(path: Path, species: int | None = None) -> pd.DataFrame:
    """The saved stream of one run; or only its times and the abundances of its so many species."""
    try:
        frame = pd.read_csv(path, usecols=None if species is None else range(1 + species))
        always_known = ~frame.columns.isin(list(heritable_columns(frame.columns)))
        if not np.isfinite(frame.to_numpy(dtype=float))[:, always_known].all():
            raise ValueError
    except ValueError:
        raise ValueError(f"{path} is damaged; delete it and run the command again") from None
    # The file guards names that look like formulas. The copy joins hundreds of columns in a block.
    return frame.rename(columns=unprotect).copy()


def saved_record(path: Path) -> Record:
    """The measures beside a run's stream; empty if they are missing or damaged."""
    record = read_record(path.with_suffix(METRICS))
    return record if record.keys() >= {"window", "discard", "means", "community"} else {}


def record_from_stream(
    path: Path,
    web: FoodWeb,
    outline: Scenario,
    interventions: Iterable[Mapping[str, Any]],
    area: int,
) -> Record:
    """The measures that need no map, for a run saved without any or with another transient."""
    frame = read_run(path)
    end = len(frame) - 1
    discard = outline.transient(end)
    times = (each.get(key) or 0 for each in interventions for key in ("at", "until"))
    changes = (time for time in times if time < end)
    start = math.ceil(run_start(end, discard, *changes, species=len(web.species)))
    stream, start = inference.Stream(frame, species=web.species), min(start, end - 1)
    found = inference.metrics(stream, discard=start, mutualists=web.mutualists, living_area=area)
    record = {
        "window": [start, end],
        "groups": web.groups,
        "community": json_value(found.community),
    }
    record |= {"regions": {}} | _abundances(frame, web, discard)
    return record | _heritable(frame, record)


def _abundances(stream: pd.DataFrame, web: FoodWeb, discard: float) -> Record:
    counts = stream.iloc[math.ceil(discard) :, 1 : 1 + len(web.species)].to_numpy()
    return {
        "discard": float(discard),
        "means": dict(zip(web.species, counts.mean(axis=0).tolist(), strict=True)),
        "absent": dict(zip(web.species, (counts == 0).any(axis=0).tolist(), strict=True)),
    }


def _heritable(stream: pd.DataFrame, record: Record) -> Record:
    rows = np.unique(np.linspace(0, len(stream) - 1, TRAIT_TIMES + 1).round().astype(int))
    means = {name: stream[name] for name in heritable_columns(stream) if name.endswith(MEAN)}
    traits = {
        name.removesuffix(MEAN): {
            "mean": values.iloc[math.ceil(record["discard"]) :].mean(),
            "end": values.iloc[record["window"][0] + 1 :].mean(),
            "times": stream[TIME].iloc[rows].tolist(),
            "path": values.iloc[rows].tolist(),
        }
        for name, values in means.items()
    }
    return {"heritable": json_value(traits)}


def trait_means(records: Iterable[Record], key: str) -> pd.DataFrame:
    """The ``mean`` or the ``end`` of each heritable trait, with a row for each run."""
    own = [record.get("heritable", {}) for record in records]
    rows = [{name: trait[key] for name, trait in traits.items()} for traits in own]
    return pd.DataFrame(rows, index=range(len(rows)), dtype=float)


def trait_paths(records: Iterable[Record], name: str) -> pd.DataFrame:
    """The ``mean`` of one heritable trait, by ``time`` and the number of the ``run``."""
    traits = (record["heritable"][name] for record in records)
    return pd.concat(
        pd.DataFrame({"run": run, TIME: trait["times"], "mean": np.array(trait["path"], float)})
        for run, trait in enumerate(traits)
    )


def group_totals(values: Mapping[str, float], record: Record) -> dict[str, float]:
    """The species' values, added up for each trophic group that the run's web has."""
    totals: dict[str, float] = defaultdict(float)
    for name, value in values.items():
        totals[record["groups"][name]] += value
    return {group: totals[group] for group in GROUPS if group in totals}


def region_means(record: Record, *, by_group: bool) -> dict[tuple[str, str], float]:
    """The mean abundance for each region and each species or group."""
    means = {}
    for region, own in record["regions"].items():
        known = {name: mean or 0 for name, mean in own.items()}  # None: too rare to be seen.
        for name, mean in (group_totals(known, record) if by_group else known).items():
            means[region, name] = mean
    return means


def metrics_row(record: Record, *, by_group: bool) -> dict[str, float | None]:
    """The measures of a run's community, and the mean abundances in each region."""
    means = region_means(record, by_group=by_group)
    in_regions = {f"{name}.mean_in.{region}": mean for (region, name), mean in means.items()}
    return {**record["community"], **in_regions}
