"""Running a model to its end, for its stream."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ibm.interventions import check_within
from ibm.model import FoodWebModel, Seed
from ibm.web import FoodWeb


def simulate(
    web: FoodWeb,
    steps: int,
    *,
    seed: Seed,
    engine: str = "compiled",
    abundances: Mapping[str, int] | None = None,
    progress: Callable[[int], None] | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Run a `FoodWebModel` and return its stream, with a row for time 0 and one for each step.

    Args:
        web: Who eats whom.
        steps: How many steps to take.
        seed: The model's `rng`. The seed that was used is in the result's `attrs["seed"]`.
        engine: "compiled" or "agents".
        abundances: How many of each species to start with.
        progress: Called now and then with the number of steps done since the last call.
        **parameters: Any field of `Parameters`, or another argument of `FoodWebModel`.
    """
    model = FoodWebModel(web, engine=engine, rng=seed, abundances=abundances, **parameters)
    stream = run_to_end(model, steps, progress=progress)
    stream.attrs["seed"] = model.run_seed
    # The model is a reference cycle, so its bulk would otherwise wait for the garbage collector.
    del model._engine, model.datacollector
    return stream


def run_to_end(
    model: FoodWebModel,
    steps: int,
    *,
    progress: Callable[[int], None] | None = None,
    stops: Iterable[int] = (),
    look: Callable[[int], None] | None = None,
) -> pd.DataFrame:
    """Take a model's last steps, and return its whole stream.

    On the compiled engine the rows pass Mesa's clock and DataCollector by, whose lists of numbers
    would take as long as a run of 60 species. So the model is of no more use afterwards.

    Args:
        model: One that no code of the user's watches between steps.
        steps: How many more to take.
        progress: Called now and then with the number of steps done since the last call.
        stops: Times, from the present one to the last, at which to call ``look``.
        look: Called with the time, so that it can ask the model who is where.
    """
    now = model._row["time"]
    end = now + model._checked_steps(steps)
    check_within(model._schedule.interventions, end)
    stops, parts = set(stops), []
    for stop in sorted(stops | {end}):
        while (left := stop - model._row["time"]) > 0:
            if model._runs_on_arrays:
                parts.append(next(model._batches(left)))
            else:
                model.step()
            if progress is not None:
                progress(left - stop + model._row["time"])
        if look is not None and stop in stops:
            look(stop)
    collected = model.datacollector.model_vars
    if not parts:
        return pd.DataFrame(collected)
    columns = {name: [first, *(part[name] for part in parts)] for name, first in collected.items()}
    return pd.DataFrame({name: np.concatenate(each) for name, each in columns.items()}, copy=False)
