"""An experiment's saved pairs of runs, read one at a time into the tables of its result."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ibm.interventions import Intervention
from ibm.web import GROUPS
from inference.columns import MEAN, REPLICATE
from inference.measures import HEADLINE
from inference.measures.meanings import meaning
from inference.stream import Array
from scenarios.ensembles.design import SweepDesign, web_seed
from scenarios.ensembles.running import control_path
from scenarios.ensembles.saved_runs import (
    MOST_SPECIES,
    Record,
    metrics_row,
    read_run,
    record_from_stream,
    region_means,
    saved_record,
    trait_means,
    trait_paths,
)
from scenarios.experiments.effects import differences_table, effects_table, predict
from scenarios.experiments.result import Experiment

TREATMENTS = ("treated", "control")
TIMES_KEPT = 400  # of each run, for the futures
MOST_STARTS = 100  # replicates from which the GLV is run


def summarised(design: SweepDesign, folder: Path, dropped: tuple[Intervention, ...]) -> Experiment:
    """The result of an experiment whose runs are all saved."""
    scenario, species = design.scenario, list(design.web.species)
    interventions = tuple(scenario.interventions)
    kept, tested = interventions[: design.kept], interventions[design.kept :]
    start = min(each.at for each in tested)
    spread = np.linspace(0, scenario.steps or 0, TIMES_KEPT + 1).round().astype(np.intp)
    times = np.union1d(spread, [start])
    files = [folder / run.file for run in design.runs]
    files += [control_path(file) for file in files]
    records = _records(design, files)
    found = {group for record in records for group in record["groups"].values()}
    groups = [group for group in GROUPS if group in found]

    # By treatment and replicate. The species come first, and then the totals of the groups.
    shape = len(TREATMENTS), design.replicates
    means, absent = np.empty((2, *shape, len(species) + len(groups)))
    paths = np.empty((*shape, len(times), len(species) + len(groups)))
    for place, file, record in zip(np.ndindex(shape), files, records, strict=True):
        counts = read_run(file, len(species)).to_numpy(dtype=float)[:, 1:]
        members = [[own == group for group in groups] for own in record["groups"].values()]
        counts = np.hstack([counts, counts @ np.array(members)])
        paths[place], means[place] = counts[times], counts[start + 1 :].mean(axis=0)
        absent[place] = (counts[start + 1 :] == 0).any(axis=0)
    of_species, of_groups = slice(len(species)), slice(len(species), None)
    names, shown = (groups, of_groups) if design.draws_webs else (species, of_species)

    before = read_run(files[design.replicates])[: start + 1]
    starts = paths[0, :MOST_STARTS, times.searchsorted(start), shown]
    prediction = predict(scenario, before, starts, len(kept))
    effects = _effects(names, means[..., shown], tested)
    effects.insert(effects.columns.get_loc("clear") + 1, "predicted", prediction.ratios)
    for treatment, own in zip(TREATMENTS, absent[..., shown], strict=True):
        effects[f"dies_out_{treatment}"] = own.mean(axis=0)
    is_large = design.draws_webs or len(species) > MOST_SPECIES
    by_group = _effects(groups, means[..., of_groups], tested).rename(columns={"species": "group"})
    traits = trait_means(records, "end")
    return Experiment(
        scenario=scenario,
        replicates=design.replicates,
        effects=effects,
        futures=_futures(names, times, paths[..., shown]),
        groups=by_group if is_large and not design.draws_webs else by_group[:0],
        regions=_regions(design, records, by_group=is_large),
        metrics=_metrics(records),
        heritable=_differences(traits).rename(columns={"measure": "trait"}),
        runs=_runs(design, records),
        window=tuple(records[0]["window"]),
        tested=tested,
        kept=kept,
        dropped=dropped,
        _group_futures=_futures(groups, times, paths[..., of_groups]),
        _trait_futures={name: _trait_futures(records, name) for name in traits},
        _prediction=prediction,
    )


def _records(design: SweepDesign, files: Sequence[Path]) -> list[Record]:
    scenario, area, records = design.scenario, design.scenario.settings().cells, []
    interventions = [each.table() for each in scenario.interventions]
    for file in files:
        if (record := saved_record(file)).get("discard") != scenario.discard:
            record = record_from_stream(file, design.web, scenario, interventions, area)
        records.append(record)
    return records


def _effects(
    names: Sequence[str], means: Array, tested: Sequence[Intervention], regions: Sequence[str] = ()
) -> pd.DataFrame:
    treated, control = means
    table = effects_table(names, treated, control, tested, regions)
    return table.assign(mean_treated=treated.mean(axis=0), mean_control=control.mean(axis=0))


def _futures(names: Sequence[str], times: np.ndarray, paths: Array) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product(
        [TREATMENTS, times, names], names=["treatment", "time", "species"]
    )
    edges = np.quantile(paths, [0.1, 0.9], axis=1).reshape(2, -1)
    return rows.to_frame(index=False).assign(
        mean=paths.mean(axis=1).ravel(), lower=edges[0], upper=edges[1]
    )


def _trait_futures(records: Sequence[Record], name: str) -> pd.DataFrame:
    paths = trait_paths(records, name)
    paths["treatment"] = np.array(TREATMENTS)[2 * paths["run"] // len(records)]
    means = paths.groupby(["treatment", "time"])["mean"]
    futures = {"mean": means.mean(), "lower": means.quantile(0.1), "upper": means.quantile(0.9)}
    return pd.DataFrame(futures).reset_index()


def _regions(design: SweepDesign, records: Sequence[Record], *, by_group: bool) -> pd.DataFrame:
    habitat, tested = design.scenario.habitat, design.scenario.interventions[design.kept :]
    if habitat is None or not habitat.regions:
        return pd.DataFrame(columns=["region"])
    by_run = pd.DataFrame(region_means(record, by_group=by_group) for record in records).fillna(0)
    regions, names = zip(*by_run.columns, strict=True)
    table = _effects(names, by_run.to_numpy().reshape(2, design.replicates, -1), tested, regions)
    table.insert(0, "region", regions)
    cells = {
        name: np.count_nonzero(habitat.zones == habitat.zone(name)) for name in habitat.regions
    }
    table["cells"] = table["region"].map(cells)
    return table.rename(columns={"species": "group"}) if by_group else table


def _metrics(records: Sequence[Record]) -> pd.DataFrame:
    by_run = pd.DataFrame([record["community"] for record in records], dtype=float)
    table = _differences(by_run.filter(list(dict.fromkeys([*HEADLINE, *by_run]))))
    return table.assign(meaning=table["measure"].map(meaning))


def _differences(by_run: pd.DataFrame) -> pd.DataFrame:
    pairs = len(by_run) // 2
    return differences_table(by_run[:pairs], by_run[pairs:].reset_index(drop=True))


def _runs(design: SweepDesign, records: Sequence[Record]) -> pd.DataFrame:
    keys = [(treatment, run.replicate, run.seed) for treatment in TREATMENTS for run in design.runs]
    table = pd.DataFrame(keys, columns=["treatment", REPLICATE, "seed"])
    if design.draws_webs:
        table["web_seed"] = [web_seed(design.scenario.seed, each) for each in table[REPLICATE]]
    rows = [metrics_row(record, by_group=design.draws_webs) for record in records]
    traits = trait_means(records, "end").add_suffix(MEAN)
    return table.join(pd.DataFrame(rows, dtype=float)).join(traits)
