"""Unequal sites, shared noise and wild values, and tables with none, beside the latest release.

Every fit has no option but its form. The extensions were not developed on these communities.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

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


ROWS: dict[str, Survey] = {
    "plain": plain,
    "equal-sites": lambda source, rng: sites(source, rng, unequal=0),
    "unequal-sites": sites,
    "shared-noise": lambda source, rng: plain(source, rng, "weather"),
    "slipped-digit": slipped,
}


def scores(table: pd.DataFrame, form: str, true: np.ndarray) -> dict[str, float]:
    """Of one fit's interactions. It also runs against the release."""
    import time

    from inference import fit

    start = time.process_time()
    result = fit(table, method="state-space", form=form)
    terms, seconds = result.table.query("term == 'interaction'"), time.process_time() - start
    holds = ((terms["lower"] <= true) & (true <= terms["upper"])).to_numpy()
    own, unit = (terms["species"] == terms["source"]).to_numpy(), 1 if form == "gompertz" else UNIT
    notes = " ".join(result.notes)
    return {
        "absent exclude 0": pd.Series(~holds[true == 0]).mean(),
        "self held": holds[own].mean(),
        "others held": pd.Series(holds[~own & (true != 0)]).mean(),
        "error": unit * np.abs(terms["estimate"] - true).median(),
        "width": unit * (terms["upper"] - terms["lower"]).median(),
        "levels": "own level" in notes,
        "shared": "share process noise" in notes,
        "wild": "Discounted" in notes,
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--only", choices=[*ROWS, "time"], nargs="+", default=[*ROWS, "time"])
    parser.add_argument("--lake", type=Path, default=LAKE, help="Lake Washington's table")
    options = parser.parse_args()
    with released() as call:

        def compare(name: str, survey: Survey, runs: int) -> None:
            trials: dict[str, list] = {"release": [], "now": []}
            for seed in (0, *range(runs)):  # The first only loads the compiled code.
                rng = np.random.default_rng([FIRST_SEED + seed, *name.encode()])
                truth, table = survey(SOURCES[seed % 2], rng)
                true = truth.interactions(np.full(len(truth.species), UNIT)).ravel()
                trials["release"].append(call(scores, table, truth.form, true))
                trials["now"].append(scores(table, truth.form, true))
            means = {
                key: pd.DataFrame(each[1:], dtype=float).mean() for key, each in trials.items()
            }
            print(f"{name}, {runs} runs\n{pd.DataFrame(means).T.round(3).to_string()}", flush=True)

        def small(source: Source, rng: Generator) -> tuple[Community, pd.DataFrame]:
            truth = source.community(rng, 150, 3)
            return truth, truth.table(UNIT * source.measure(rng, truth.abundances))

        for name in options.only:
            if name in ROWS:
                compare(name, ROWS[name], options.runs)
        if "time" in options.only:
            compare("3 species × 150 rows", small, options.runs)
        if "time" in options.only and options.lake.exists():
            lake = options.lake.resolve()
            times = [(call(lake_seconds, lake), lake_seconds(lake)) for _ in range(3)]
            before, after = np.min(times, axis=0)
            print(f"Lake Washington: {after:.2f} s, {after / before:.2f} of the release")


if __name__ == "__main__":
    main()
