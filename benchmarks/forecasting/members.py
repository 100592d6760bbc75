"""What each member of `forecast_stream` adds: the error without it, over the error with it.

The real communities lose their last quarter first, since `peers` is scored on that.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.forecasting.calibration import survey
from benchmarks.forecasting.change import CHANGES, changing
from benchmarks.forecasting.peers import communities
from benchmarks.state_space import worlds
from inference import Stream
from inference.fitting.model import Form, Observation
from inference.forecasting.from_stream import scored
from inference.forecasting.members import Members
from inference.forecasting.result import FORECAST
from inference.forecasting.tasks import Rolling
from inference.series.gaps import held_out_rows

HORIZON = 5
Case = tuple[str, Stream, float | None]


def cases(runs: int) -> Iterator[Case]:
    for whole, season in communities().values():
        yield "real", whole.take(np.flatnonzero(~held_out_rows(whole, 0.25))), season
    for seed in range(runs):
        for change in CHANGES:
            table, season = changing(change, seed)
            yield change, Stream(table), season
        rng = np.random.default_rng([seed, 1])
        for form in Form:
            table = worlds.survey(worlds.random_world(rng, form), rng, 100, error=0.15, empty=0.1)
            yield form, Stream(table), None
        yield "chaos", Stream(chaos(rng, 100)), None
        for kind in ("walks", "noise"):
            yield kind, Stream(survey(kind, "development", 4 * seed + 2)[0]), None


def chaos(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """One to three species that each follow a chaotic logistic map."""
    count = rng.integers(1, 4)
    growth, states = rng.uniform(3.7, 3.95, count), [rng.uniform(0.2, 0.8, count)]
    for _ in range(rows - 1):
        states.append(growth * states[-1] * (1 - states[-1]))
    return pd.DataFrame(states * rng.lognormal(0, 0.03, (rows, count))).assign(time=range(rows))


def tried(stream: Stream, season: float | None, observation: str = "lognormal") -> list[Members]:
    """The members' forecasts of the last quarter, and then those on which they are weighed."""
    unforeseen = np.zeros(len(stream.covariates), dtype=bool)
    rolling = Rolling(HORIZON, season, unforeseen, Observation(observation))
    test = rolling.held_out(stream, 0.25)
    assert test
    trials = rolling.trials(stream.take(np.flatnonzero(test.training)))
    return [Members.of(task) for task in (test, *trials)]


def error(test: Members, trials: list[Members], without: str = "nothing") -> float:
    """Of the forecast without the members whose names start so."""
    priors = np.where([name.startswith(without) for name in test.names], 1e-200, test.priors)
    test, *trials = (replace(each, priors=priors) for each in (test, *trials))
    return float(scored(test, trials, 0.95).overall[FORECAST])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    rows = []
    for kind, stream, season in cases(parser.parse_args().runs):
        test, *trials = tried(stream, season)
        names = [*test.names, "S-map", "state-space"]  # Members of a family stand in for others.
        ratios = {name: error(test, trials, name) / error(test, trials) for name in names}
        rows.append({"kind": kind, **ratios})
    logs = np.log(pd.DataFrame(rows).set_index("kind")).groupby("kind", sort=False)
    print(np.exp(logs.mean()).T.round(3).to_string())
    print("Standard errors", logs.sem().T.round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
