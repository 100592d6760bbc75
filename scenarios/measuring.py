"""Running a model to its end, and measuring the community on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ibm.columns import bite_columns, event_columns
from ibm.memory import require_memory
from inference.measures.community import abundance_measures, group_measures, meal_measures
from inference.measures.space import Survey
from inference.measures.window import run_start
from inference.showing.report import json_value
from inference.stream import Stream
from scenarios.scenario import Scenario
from scenarios.user_code import naming_the_line

if TYPE_CHECKING:
    from ibm import FoodWeb, FoodWebModel
    from inference import Metrics

MAPS_SUFFIX = ".maps.npz"
STEPS_BETWEEN_LOOKS = 20  # At least, as published.
STEPS_FOR_A_LOOK = 100  # Of the whole run, since a look takes as long as several steps.
FEWEST_LOOKS, MOST_LOOKS = 3, 25


@dataclass(frozen=True, eq=False)
class MeasuredRun:
    """A finished run.

    Attributes:
        stream: As `Scenario.simulate` gives it.
        metrics: As JSON values: the ``window``, the times of the interventions' ``changes``, the
            trophic ``groups``, the measures of the ``community`` and of each of the ``species``,
            and the mean abundances in the ``regions``.
        maps: A compressed NumPy file of the last step, if it was asked for. It holds the names of
            the ``species``, their ``counts`` by species, row and column, the ``zones`` as in
            `Habitat`, and the names of the ``regions``.
    """

    stream: pd.DataFrame
    metrics: dict[str, Any]
    maps: bytes | None


def measure(
    scenario: Scenario | str | Path,
    *,
    discard: float | None = None,
    progress: Callable[[int], None] | None = None,
) -> "Metrics":
    """Run a scenario, and give its `inference.metrics` with the spatial ones.

    Args:
        scenario: A `Scenario`, a TOML file or a built-in name. Unless it says otherwise, every bite
            is counted.
        discard: The steps to leave out; by default as `inference.metrics` chooses.
        progress: Called with the steps just done.
    """
    from inference.measures.record import RunRecord
    from inference.measures.replicates import measured

    if not isinstance(scenario, Scenario):
        from scenarios.scenario_file import load_scenario  # Every worker imports this module.

        scenario = load_scenario(scenario)
    scenario = replace(scenario, count_bites=scenario.count_bites is not False)
    start = None if discard is None else math.ceil(scenario.changed(discard=discard).discard)
    run = measure_run(scenario.model(), scenario, start=start, progress=progress)
    stream = Stream(run.stream)
    return measured(stream, [RunRecord.of(run.metrics, stream)], discard)


@naming_the_line()
def measure_run(
    model: "FoodWebModel",
    scenario: Scenario,
    *,
    start: int | None = None,
    maps: bool = False,
    progress: Callable[[int], None] | None = None,
) -> MeasuredRun:
    """Take a model to the scenario's last step. It is of no more use afterwards.

    Args:
        model: At any time up to the scenario's last intervention.
        scenario: Its steps, its transient and the times of its interventions fix the window.
        start: The time after which to measure, in place of that window.
        maps: Whether to keep a map of each species.
        progress: Called with the steps just done.
    """
    from ibm.simulation import run_to_end

    if (end := scenario.steps) is None:
        raise ValueError(f"scenario {scenario.name!r} does not say how many steps to run")
    web, regions = model.web, model.habitat.regions if model.habitat else ()
    if maps:
        require_memory(len(web.species) * model.zones().size, "a map of each species")
    times = {time for each in scenario.interventions for time in (each.at, each.until)}
    changes = sorted(time for time in times if time is not None and time < end)
    if start is None:
        start = math.ceil(run_start(end, scenario.discard, *changes, species=len(web.species)))
    start = min(start, end - 1)
    survey = Survey(len(web.species), torus=model.habitat is None, regions=len(regions))
    stream = run_to_end(
        model,
        end - model.datacollector.model_vars["time"][-1],
        progress=progress,
        stops=_looks(start, end),
        look=lambda _: survey.look(model.occupants(), model.zones()),
    )

    # By place, since a frame of 60 species takes longer to find its columns than to measure them.
    rows = stream.iloc[start + 1 if start else 0 :].to_numpy(dtype=float)
    abundances, groups = rows[:, 1 : 1 + len(web.species)], np.array([*web.groups.values()])
    meals = _meals(web, dict(zip(stream.columns.tolist(), rows.sum(axis=0), strict=True)))
    area = int(np.count_nonzero(survey.zones))
    found = abundance_measures(abundances) | group_measures(abundances, groups, meals)
    found |= meal_measures(abundances, groups, meals, end - start, area) | survey.measures()
    means = found.species["mean"][:, None]
    in_regions = np.where(means, means * survey.region_shares(), 0)
    metrics: Any = {
        "window": [start, end],
        "changes": changes,
        "groups": web.groups,
        "community": found.community,
        "species": {
            name: {measure: values[index] for measure, values in found.species.items()}
            for index, name in enumerate(web.species)
        },
        "regions": {
            region: dict(zip(web.species, own, strict=True))
            for region, own in zip(regions, in_regions.T, strict=True)
        },
    }
    metrics = json_value(metrics)
    return MeasuredRun(stream, metrics, _maps(survey, web, regions) if maps else None)


def _looks(start: int, end: int) -> list[int]:
    """Times spread evenly over the window, up to its end."""
    afforded = min(max(end // STEPS_FOR_A_LOOK, FEWEST_LOOKS), MOST_LOOKS)
    count = min(afforded, math.ceil((end - start) / STEPS_BETWEEN_LOOKS))
    return [end - back * (end - start) // count for back in range(count)]


def _meals(web: "FoodWeb", totals: dict[str, float]) -> np.ndarray:
    """By resource and consumer: the bites where those were counted, and otherwise the kills."""
    meals = np.zeros((len(web.species), len(web.species)))
    columns = zip(web.links, bite_columns(web.links), event_columns((), web.links), strict=True)
    for link, bites, kills in columns:
        meals[tuple(map(web.species.index, link))] = totals.get(bites, totals[kills])
    return meals


def _maps(survey: Survey, web: "FoodWeb", regions: tuple[str, ...]) -> bytes:
    counts = np.empty((len(web.species), *survey.zones.shape), dtype=np.uint8)
    for index in range(len(counts)):
        counts[index] = survey.occupants[..., 0] == index
        counts[index] += survey.occupants[..., 1] == index
    names: dict[str, Any] = {"species": web.species, "regions": np.array(regions, dtype=str)}
    np.savez_compressed(file := BytesIO(), counts=counts, zones=survey.zones, **names)
    return file.getvalue()
