"""Unequal sites, shared noise, wild values and 30 species, and tables with none of these.

Every fit has no option but its form, and the fit was not developed on these communities. Plain
tables and times stand beside the latest release's state-space fit; with ``--release``, all do.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.release import released
from benchmarks.state_space.field import Community, Source
from benchmarks.state_space.unseen import Dense, Unseen
from benchmarks.state_space.worlds import Generator

Survey = Callable[[Source, Generator], tuple[Community, pd.DataFrame]]
SOURCES = Unseen(), Dense()  # They take turns.
FIRST_SEED = 1_000  # the level of the test for unequal sites was chosen on seeds below 100
UNIT = 55.0
APART = 20  # rows of one long run that are skipped between two sites
LAKE = Path("../shared/data/communities/lake_washington.csv")


def plain(source: Source, rng: Generator, extra: str = "") -> tuple[Community, pd.DataFrame]:
    """60 to 150 rows of 3 to 5 species, which interact in half of the communities."""
    rows, count = int(rng.integers(60, 151)), int(rng.integers(3, 6))
    truth = source.community(rng, rows, count, linked=rng.random() < 0.5, extra=extra)
    return truth, truth.table(UNIT * source.measure(rng, truth.abundances))


def sites(source: Source, rng: Generator, unequal: float = 1.0) -> tuple[Community, pd.DataFrame]:
    """4 to 12 sites of 12 to 30 rows, whose log levels have a deviation of 0.3 to 1.2."""
    places, rows, count = (int(rng.integers(*ends)) for ends in ((4, 13), (12, 31), (3, 5)))
    truth = source.community(rng, places * (rows + APART), count, linked=rng.random() < 0.5)
    levels = unequal * rng.normal(0, rng.uniform(0.3, 1.2), (places, count))
    factors = np.exp(levels - levels.mean(axis=0)).repeat(rows + APART, axis=0)
    table = truth.table(UNIT * factors * source.measure(rng, truth.abundances))
    site, time = np.divmod(np.arange(len(table)), rows + APART)
    return truth, table.assign(replicate=site, time=time)[time < rows]


def slipped(source: Source, rng: Generator) -> tuple[Community, pd.DataFrame]:
    """One value, anywhere, is 10 or 100 times too large or too small."""
    truth, table = plain(source, rng)
    cell = rng.integers(len(table)), rng.choice(truth.species)
    table.loc[cell] *= 10.0 ** rng.choice([-2, -1, 1, 2])
    return truth, table


def large(_: Source, rng: Generator) -> tuple[Community, pd.DataFrame]:
    """80 to 140 rows of 30 species. All are `Unseen`, since no dense web so large is stable."""
    source = Unseen()
    truth = source.community(rng, int(rng.integers(80, 141)), 30)
    return truth, truth.table(UNIT * source.measure(rng, truth.abundances))


ROWS: dict[str, Survey] = {
    "plain": plain,
    "equal-sites": lambda source, rng: sites(source, rng, unequal=0),
    "unequal-sites": sites,
    "shared-noise": lambda source, rng: plain(source, rng, "weather"),
    "slipped-digit": slipped,
    "30-species": large,
}


def scores(
    table: pd.DataFrame, form: str, true: np.ndarray, method: str | None
) -> dict[str, float]:
    """Of one fit's interactions. It also runs against the release."""
    import time

    from inference import fit

    start = time.process_time()
    result = fit(table, method=method, form=form)
    terms, seconds = result.table.query("term == 'interaction'"), time.process_time() - start
    holds = ((terms["lower"] <= true) & (true <= terms["upper"])).to_numpy()
    own, unit = (terms["species"] == terms["source"]).to_numpy(), 1 if form == "gompertz" else UNIT
    chosen = {each.option for each in getattr(result, "chosen", ())}  # The release chooses nothing.
    return {
        "absent exclude 0": pd.Series(~holds[true == 0]).mean(),
        "self held": holds[own].mean(),
        "others held": pd.Series(holds[~own & (true != 0)]).mean(),
        "error": unit * np.abs(terms["estimate"] - true).median(),
        "width": unit * (terms["upper"] - terms["lower"]).median(),
        "levels": "site_levels" in chosen,
        "shared": "shared_noise" in chosen,
        "wild": "discount_outliers" in chosen,
        "valid": result.valid,
        "CPU s": seconds,
    }


def lake_seconds(path: Path) -> float:
    """The CPU time of one fit with its intervals. It also runs against the release."""
    import time

    from inference import fit, read

    stream, start = read(path, covariates=["Temp", "TP"]), time.process_time()
    fit(stream, form="gompertz", season=12).intervals()
    return time.process_time() - start


def small(source: Source, rng: Generator) -> tuple[Community, pd.DataFrame]:
    """The size at which the fit is timed."""
    truth = source.community(rng, 150, 3)
    return truth, truth.table(UNIT * source.measure(rng, truth.abundances))


def measure(name: str, survey: Survey, runs: int, call: Callable[..., Any] | None) -> None:
    """Print the mean scores and their standard errors; with a ``call``, the release's too."""
    trials: dict[str, list] = {"now": [], "release": []} if call else {"now": []}
    for seed in range(-1, runs):  # The first only loads the compiled code.
        rng = np.random.default_rng([FIRST_SEED + seed, *name.encode()])
        truth, table = (plain if seed < 0 else survey)(SOURCES[seed % 2], rng)
        true = truth.interactions(np.full(len(truth.species), UNIT)).ravel()
        trials["now"].append(scores(table, truth.form, true, None))
        if call:
            trials["release"].append(call(scores, table, truth.form, true, "state-space"))
    tables = {key: pd.DataFrame(each[1:], dtype=float) for key, each in trials.items()}
    rows = {key: each.mean() for key, each in tables.items()} | {"± now": tables["now"].sem()}
    print(f"{name}, {runs} runs\n{pd.DataFrame(rows).T.round(3).to_string()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", choices=[*ROWS, "time"], nargs="+", default=[*ROWS, "time"])
    parser.add_argument("--release", action="store_true", help="fit every row with the release too")
    parser.add_argument("--lake", type=Path, default=LAKE, help="Lake Washington's table")
    options = parser.parse_args()
    with released() as call:
        for name in options.only:
            if name in ROWS:
                beside = call if options.release or name == "plain" else None
                measure(name, ROWS[name], options.runs, beside)
        if "time" in options.only:
            measure("3 species × 150 rows", small, options.runs, call)
        if "time" in options.only and options.lake.exists():
            lake = options.lake.resolve()
            times = [(call(lake_seconds, lake), lake_seconds(lake)) for _ in range(3)]
            before, after = np.min(times, axis=0)
            print(f"Lake Washington: {after:.2f} s, {after / before:.2f} of the release")


if __name__ == "__main__":
    main()
