"""State-space fits where field data lie: short series, small counts, gaps, and wrong models."""

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.release import released
from benchmarks.state_space.field import YEAR, Community, Development, Source
from benchmarks.state_space.unseen import Dense, Unseen
from benchmarks.state_space.worlds import Generator

Call = Callable[..., Any]
Trial = Callable[[Source, Generator, Call], dict[str, float]]
SOURCES: dict[str, Source] = {"development": Development(), "unseen": Unseen(), "dense": Dense()}
AHEAD = 5
SUMMER = 15  # rows of each year that are sampled


def fitted(
    table: pd.DataFrame, links: list | None, options: dict, wanted: tuple[str, ...]
) -> dict[str, Any]:
    """Some attributes of a fit, as plain data. It also runs against the release."""
    from inference import Topology, fit, forecast

    topology = None if links is None else Topology.from_links(links)
    result = fit(table, topology, method="state-space", **options)
    found = {name: getattr(result, name, None) for name in wanted}
    if "forecast" in wanted and result.valid:
        found["forecast"] = forecast(result, AHEAD).table
    return found | {"valid": result.valid}


def prefers_links(*, linked: bool) -> Trial:
    """The true web against none at 150 rows; or all links against the true empty web."""

    def trial(source: Source, rng: Generator, call: Call) -> dict[str, float]:
        rows = 150 if linked else int(rng.integers(30, 61))
        truth = source.community(rng, rows, int(rng.integers(3, 6)), linked=linked)
        table = truth.table(55 * source.measure(rng, truth.abundances))
        web, none = (
            call(fitted, table, links, {"form": truth.form}, ("aic",))["aic"]
            for links in (truth.links if linked else None, [])
        )
        return {"AIC prefers the links": web < none}

    return trial


def small_counts(*, overdispersed: bool, observation: dict) -> Trial:
    """Means of 1 to 5, in 100 rows of 1 to 4 species."""

    def trial(source: Source, rng: Generator, call: Call) -> dict[str, float]:
        count = int(rng.integers(1, 5))
        truth = source.community(rng, 100 + AHEAD, count, linked=rng.random() < 0.7)
        units = rng.uniform(1, 5, count) / truth.abundances.mean(axis=0)
        counts = source.count(rng, units * truth.abundances, overdispersed=overdispersed)
        options = {"form": truth.form, **observation}
        return _scored(truth, units, truth.table(counts), options, call)

    return trial


def seasonal_survey(source: Source, rng: Generator) -> tuple[Community, np.ndarray, pd.DataFrame]:
    """Six summers and a bit, with a tenth of the cells empty and up to a fifth below detection."""
    count = int(rng.integers(2, 5))
    truth = source.community(rng, 6 * YEAR + int(rng.integers(1, 6)) + AHEAD, count, extra="season")
    units = np.exp(rng.uniform(1, 6, count))
    counts = units * source.measure(rng, truth.abundances)
    limits = [np.quantile(each, rng.uniform(0.05, 0.2)) for each in counts.T]
    counts = np.where(counts < limits, 0, counts)
    counts[: -AHEAD - 1][rng.random((len(counts) - AHEAD - 1, count)) < 0.1] = np.nan
    table = truth.table(counts)
    return truth, units, table[table["time"] % YEAR < SUMMER]


def seasonal(source: Source, rng: Generator, call: Call) -> dict[str, float]:
    """The forecast starts one to five samples after a winter."""
    truth, units, table = seasonal_survey(source, rng)
    return _scored(truth, units, table, {"form": truth.form, "season": YEAR}, call)


def _scored(
    truth: Community, units: np.ndarray, table: pd.DataFrame, options: dict, call: Call
) -> dict[str, float]:
    found = call(fitted, table[:-AHEAD], None, options, ("table", "forecast", "warnings"))
    if not found["valid"]:
        return {"valid": False}
    terms, true = found["table"].query("term == 'interaction'"), truth.interactions(units).ravel()
    holds = ((terms["lower"] <= true) & (true <= terms["upper"])).to_numpy()
    own = (terms["species"] == terms["source"]).to_numpy()
    later, band = pd.Series(table[truth.species][-AHEAD:].to_numpy().ravel()), found["forecast"]
    return {
        "valid": True,
        "interactions held": holds.mean(),
        "self terms held": holds[own].mean(),
        "others held": holds[~own].mean() if (~own).any() else np.nan,
        "band holds": later.between(band["lower"], band["upper"]).mean(),
        "residual warning": _warns(found["warnings"]),
    }


def warnings(extra: str) -> Trial:
    """How often the residuals draw a warning, in 100 to 150 rows of 2 to 5 species."""

    def trial(source: Source, rng: Generator, call: Call) -> dict[str, float]:
        rows = int(rng.integers(100 if extra else 30, 151))
        truth = source.community(rng, rows, int(rng.integers(2, 6)), extra=extra)
        table = truth.table(55 * source.measure(rng, truth.abundances))
        found = call(fitted, table, None, {"form": truth.form}, ("warnings",))
        return {"residual warning": _warns(found["warnings"])}

    return trial


def stability(source: Source, rng: Generator, call: Call) -> dict[str, float]:
    """Whether the intervals hold the true return rate and reactivity, in 40 to 150 rows."""
    from scipy.linalg import expm

    truth = source.community(rng, int(rng.integers(40, 151)), int(rng.integers(2, 6)))
    table = truth.table(55 * source.measure(rng, truth.abundances))
    found = call(fitted, table, None, {"form": truth.form}, ("return_rate", "reactivity"))
    step = np.eye(len(truth.effects)) + truth.effects
    step = expm(truth.effects) if truth.form == "glv" else step
    true = {
        "return_rate": np.abs(np.linalg.eigvals(step)).max(),
        "reactivity": np.linalg.norm(step, 2) ** 2 - 1,
    }
    return {
        f"{name} held": found[name].lower <= value <= found[name].upper if found[name] else np.nan
        for name, value in true.items()
    }


def _warns(sentences: tuple[str, ...]) -> bool:
    return any("residuals" in each for each in sentences)


COUNTS = {"observation": "counts"}
ROWS: dict[str, Trial] = {
    "empty": prefers_links(linked=False),
    "web": prefers_links(linked=True),
    "poisson": small_counts(overdispersed=False, observation=COUNTS),
    "overdispersed": small_counts(overdispersed=True, observation=COUNTS),
    "poisson-as-lognormal": small_counts(
        overdispersed=False, observation={"observation": "lognormal"}
    ),
    "seasonal": seasonal,
    "right": warnings(""),
    "lag": warnings("lag"),
    "stability": stability,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", choices=SOURCES, default="unseen")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--only", choices=ROWS, nargs="+", default=ROWS)
    parser.add_argument("--release", action="store_true", help="measure the latest release")
    options = parser.parse_args()
    here = nullcontext(lambda function, *arguments: function(*arguments))
    with released() if options.release else here as call:
        for name in options.only:
            rngs = (
                np.random.default_rng([seed, *name[:7].encode()]) for seed in range(options.runs)
            )
            trials = [ROWS[name](SOURCES[options.source], rng, call) for rng in rngs]
            means = pd.DataFrame(trials).astype(float).mean()
            figures = "; ".join(f"{key} {value:.1%}" for key, value in means.items())
            print(f"{name}: {figures}", flush=True)


if __name__ == "__main__":
    main()
