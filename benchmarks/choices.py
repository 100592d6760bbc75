"""How `fit` and `discover` do with no options, beside the options that an expert would give.

Run ``python -m benchmarks.choices``, or name some parts: fits, cycles, links, unitless,
events, held_out, cost, command. The rules were developed on ``--source development``, and the
default source shares no code with it.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.commands import command_seconds
from benchmarks.comparing.runs import thousand_steps
from benchmarks.release import source as release_source
from benchmarks.state_space.extensions import LAKE
from benchmarks.state_space.field import YEAR, Community, Development, Source
from benchmarks.state_space.unseen import Dense, Unseen
from benchmarks.state_space.worlds import Generator, random_world, survey
from inference import Stream, discover, fit, read
from inference.fitting.fitter import choose_held, choose_method
from inference.series.abundances import choose_observation
from inference.series.seasons import choose_harmonics, choose_season

SOURCES: dict[str, Source] = {"development": Development(), "unseen": Unseen()}
BEST: dict[str, dict[str, Any]] = {
    "noisy": {},
    "gappy": {},
    "small counts": {"observation": "counts"},
    "seasonal": {"season": "1y", "harmonics": 1},
}
EXPERT: dict[str, Any] = {"method": "state-space", "observation": "lognormal", "season": "none"}
OLD: dict[str, Any] = {"method": "difference", "season": "none"}


def dated(table: pd.DataFrame, per_year: float) -> Stream:
    """The rows as samples on dates, evenly spread over each year."""
    days = pd.to_timedelta((np.arange(len(table)) * 365.25 / per_year).round(), unit="D")
    counts = table.drop(columns="time")
    return read(counts.assign(date=pd.Timestamp("2001-03-01") + days), species=list(counts))


def surveyed(source: Source, rng: Generator, kind: str) -> tuple[Community, Stream, float]:
    """A community of three species, four to six years of its samples, and its usual count."""
    rows = int(rng.integers(4 * YEAR, 6 * YEAR))
    while True:
        community = source.community(rng, rows, 3, extra="season" if kind == "seasonal" else "")
        # Only a GLV can be fitted with no option at all, and the development source has none.
        if community.form == "glv" or isinstance(source, Development):
            break
    if kind == "small counts":
        size = rng.uniform(3, 8)
        counts = source.count(rng, size * community.abundances, overdispersed=rng.random() < 0.5)
    else:
        size, counts = 100.0, source.measure(rng, 100 * community.abundances)
    if kind == "gappy":
        counts[rng.random(counts.shape) < 0.15] = np.nan
    return community, dated(community.table(counts), YEAR), size


def fits(source: Source, runs: range) -> Iterator[str]:
    """The error and coverage of the feeding terms. Only a form other than the GLV is named."""
    for kind, best in BEST.items():
        errors: dict[str, list[float]] = {"bare": [], "best": [], "old": []}
        held: dict[str, list[bool]] = {name: [] for name in errors}
        for seed in runs:
            community, stream, size = surveyed(source, np.random.default_rng(seed), kind)
            glv = community.form == "glv"
            truth = community.interactions(np.full(3, size)) * (YEAR / 365.25 if glv else 1)
            feeding = (truth != 0) & ~np.eye(3, dtype=bool)
            form: dict[str, Any] = {} if glv else {"form": community.form}
            for name, options in {"bare": {}, "best": EXPERT | best, "old": OLD}.items():
                if name == "old" and not glv:
                    options = EXPERT
                table = fit(stream, **options, **form).table.query("term == 'interaction'")
                estimate, lower, upper = (
                    table[column].to_numpy().reshape(3, 3)[feeding]
                    for column in ("estimate", "lower", "upper")
                )
                errors[name] += np.abs(estimate / truth[feeding] - 1).tolist()
                held[name] += ((lower <= truth[feeding]) & (truth[feeding] <= upper)).tolist()
        medians = {
            name: np.median(np.nan_to_num(each, nan=np.inf)) for name, each in errors.items()
        }
        scores = [f"{name} {medians[name]:.1%}, {np.mean(held[name]):.1%}" for name in errors]
        ratio = medians["bare"] / medians["best"]
        yield f"{kind}: error ratio {ratio:.2f}; median error and coverage: {'; '.join(scores)}"


def own_cycle(source: Source, rng: Generator) -> Stream:
    """Three to twelve years with no season, of a cycle that lasts from 5 months to 3 years."""
    per_year = int(rng.choice([12, 26]))
    rows, years = (
        per_year * int(rng.integers(3, 13)),
        np.exp(rng.uniform(np.log(5 / 12), np.log(3))),
    )
    return dated(_cycle(source, rng, rows, years * per_year), per_year)


def _cycle(source: Source, rng: Generator, rows: int, per_cycle: float) -> pd.DataFrame:
    if isinstance(source, Development):
        world = random_world(rng, str(rng.choice(["glv", "holling"])))
        error, empty = rng.uniform(0.05, 0.3), rng.choice([0, 0.15])
        return survey(world, rng, rows, per_cycle=per_cycle, error=error, empty=empty)
    counts = source.measure(rng, 100 * _limit_cycle(rng, rows, per_cycle))
    return pd.DataFrame(counts, columns=["s0", "s1"]).assign(time=0)


def numbered(stream: Stream) -> Stream:
    """The same rows at times 0, 1, 2 and so on, with no unit."""
    return Stream(stream.to_frame().assign(time=range(len(stream))))


def near_calendar(spread: float) -> Callable[[Source, Generator], Stream]:
    """Makes 4 to 12 turns of a cycle whose period is within this share of 12, 24, 26 or 52 rows."""

    def make(source: Source, rng: Generator) -> Stream:
        period = rng.choice([12, 24, 26, 52]) * rng.uniform(1 - spread, 1 + spread)
        table = _cycle(source, rng, int(period * rng.uniform(4, 12)), period)
        return Stream(table.assign(time=range(len(table))))

    return make


def _limit_cycle(rng: Generator, rows: int, per_cycle: float) -> np.ndarray:
    """Rosenzweig and MacArthur's, whose period is near 20, with little or much noise."""
    capacity, noise, parts = rng.uniform(2.6, 3.6), rng.uniform(0.01, 0.1), int(100 / per_cycle) + 1
    step, logs, path = 20 / per_cycle / parts, rng.normal(0, 0.3, 2), []
    for kick in rng.normal(0, noise * step**0.5, ((rows + 20) * parts, 2)):
        prey, predator = np.exp(logs)
        rates = [1 - prey / capacity - predator / (1 + prey), 0.4 * prey / (1 + prey) - 0.18]
        path.append(logs := logs + step * np.array(rates) + kick)
    return np.exp(path[20 * parts :: parts])


def delayed(source: Source, rng: Generator) -> Stream:
    """Cycles of delayed density dependence, with no season and no link."""
    maker = source if isinstance(source, Development) else Dense()
    community = maker.community(rng, int(rng.integers(40, 160)), 3, linked=False, extra="lag")
    table = community.table(maker.measure(rng, 100 * community.abundances))
    return dated(table, int(rng.choice([4, 6, 12])))


def found(stream: Stream, **options: Any) -> set[tuple[str, str]]:
    return {(link.resource, link.consumer) for link in discover(stream, **options).links}


def cycles(source: Source, runs: range) -> Iterator[str]:
    """How often a season is found where there is none, and what that does to the links."""
    for make in (own_cycle, delayed):
        streams = [make(source, np.random.default_rng(seed)) for seed in runs]
        yield f"{make.__name__}: {_false_seasons(streams)}"


def _false_seasons(streams: list[Stream]) -> str:
    seasons, links, lost, gained = 0, 0, 0, 0
    for stream in streams:
        plain = found(stream, season="none")
        links += len(plain)
        if choose_season(stream, None)[0]:
            bare, seasons = found(stream), seasons + 1
            lost, gained = lost + len(plain - bare), gained + len(bare - plain)
    return (
        f"a season in {seasons} of {len(streams)}; of {links} links called without one, {lost} "
        f"lost, and {gained} gained"
    )


def links(source: Source, runs: range, *, dates: bool = True) -> Iterator[str]:
    """The recall and false links of `discover` on seasonal tables."""
    counts = {each: np.zeros(2, int) for each in (None, "1y" if dates else YEAR, "none")}
    total = seasons = 0
    for seed in runs:
        community, stream, _ = surveyed(source, np.random.default_rng(seed), "seasonal")
        stream = stream if dates else numbered(stream)
        effects, names = community.effects, community.species
        true = {(names[j], names[i]) for i, j in np.argwhere((effects > 0) & (effects.T < 0))}
        total, seasons = total + len(true), seasons + bool(choose_season(stream, None)[0])
        for season, tally in counts.items():
            called = found(stream, season=season)
            tally += len(called & true), len(called - true)
    yield f"the season is found in {seasons} of {len(runs)}"
    for season, (right, wrong) in counts.items():
        yield f"season={season}: recall {right / total:.3f} of {total} links, {wrong} false"


def unitless(source: Source, runs: range) -> Iterator[str]:
    """`cycles` and `links` where the rows are only numbered."""
    makers = {
        "own_cycle": own_cycle,
        "delayed": delayed,
        "within 8% of a calendar's period": near_calendar(0.08),
        "at a calendar's period": near_calendar(0),
    }
    for name, make in makers.items():
        streams = [numbered(make(source, np.random.default_rng(seed))) for seed in runs]
        yield f"{name}: {_false_seasons(streams)}"
    yield from links(source, runs, dates=False)


def events(_: Source, runs: range) -> Iterator[str]:
    """`discover` on our simulator's random webs, with their births and deaths and without."""
    cases = [thousand_steps(20_000 + seed, None, persisting=False) for seed in runs]
    for steps in (1, 10):
        for wanted in (None, False):
            calls = [
                (found(case.summed(steps).stream, events=wanted), case.truth) for case in cases
            ]
            right, wrong, total = np.sum([(len(a & b), len(a - b), len(b)) for a, b in calls], 0)
            yield (
                f"a row for {steps} steps, events={wanted}: recall {right / total:.3f} of {total} "
                f"links, {wrong} false"
            )


def held_out(source: Source, runs: range) -> Iterator[str]:
    """A fit's verdicts on its own interactions, where there are some and where there are none."""
    for linked, extra in ((False, ""), (False, "weather"), (True, "")):
        tests = []
        for seed in runs:
            rng = np.random.default_rng(seed)
            rows, count = int(rng.integers(40, 200)), int(rng.integers(2, 6))
            community = source.community(rng, rows, count, linked=linked, extra=extra)
            table = community.table(source.measure(rng, 100 * community.abundances))
            tests.append(fit(table, form=community.form).held_out)
        verdicts = Counter(test.verdict if test else "no test" for test in tests)
        ratio = np.median([test.error_ratio for test in tests if test])
        yield f"{linked=}, {extra=}: {dict(verdicts)}; median error ratio {ratio:.3f}"


def cost(source: Source, runs: range) -> Iterator[str]:
    """The CPU time of all the choosing, over that of a state-space fit with one harmonic."""
    choosing = fitting = 0.0
    for seed in runs:
        _, stream, _ = surveyed(source, np.random.default_rng(seed), "seasonal")
        fit(stream.head(30))  # The first loads the compiled filter.
        start = time.process_time()
        result = fit(stream, **EXPERT | BEST["seasonal"])
        result.intervals()
        middle = time.process_time()
        choose_method(stream, result.model)
        choose_held(stream), choose_observation(stream, None)
        choose_season(stream, None), choose_harmonics(stream, 365.25)
        fitting, choosing = fitting + middle - start, choosing + time.process_time() - middle
    yield f"choosing {1000 * choosing / len(runs):.1f} ms, or {choosing / fitting:.1%} of the fit"


def command(source: Source, runs: range) -> Iterator[str]:
    """The CPU time of the whole bare command, over the release's with its state-space method."""
    rng = np.random.default_rng(runs[0])
    community = source.community(rng, 150, 3)
    release = release_source()
    with TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        community.table(source.measure(rng, 100 * community.abundances)).to_csv(small, index=False)
        cases = {
            "3 species × 150 rows": ([str(small)], []),
            "Lake Washington": (
                [str(LAKE.resolve()), "--covariates", "Temp,TP"],
                ["--season", "12"],
            ),
        }
        command_seconds("fit", str(small))  # Each compiles its filter.
        command_seconds("fit", str(small), "--method", "state-space", source=release)
        for name, (bare, told) in cases.items():
            ours = command_seconds("fit", *bare)
            theirs = command_seconds("fit", *bare, *told, "--method", "state-space", source=release)
            yield f"{name}: {ours:.1f} s over {theirs:.1f} s is {ours / theirs:.2f}"


PARTS: dict[str, Callable[[Source, range], Iterator[str]]] = {
    each.__name__: each for each in (fits, cycles, links, unitless, events, held_out, cost, command)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--source", choices=SOURCES, default="unseen")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    runs = range(options.first_seed, options.first_seed + options.runs)
    for part in options.parts:
        for line in PARTS[part](SOURCES[options.source], runs):
            print(f"{part}, {line}", flush=True)


if __name__ == "__main__":
    main()
