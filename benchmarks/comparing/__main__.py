"""Print the accuracy of ``best`` and of ``--events``: ``python -m benchmarks.comparing``.

Simulating takes about 15 minutes and scoring 6; with ``--cache FOLDER`` the first is done once.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.comparing.runs import Case, disguised, separate, simulated, thousand_steps, varied
from inference import compare, discover, read
from inference.comparing.weights import CLEAR
from scenarios import Scenario, load_scenario

# The method was tuned on seeds below this one.
FIRST_SEED = 10_000
WOLF_SHEEP = [("grass", "sheep"), ("sheep", "wolf")]
SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"

Run = tuple[Scenario, Case]
Row = tuple[str, str, str, bool | None]


def judged(runs: Sequence[Run], candidates: Scenario | None = None) -> pd.DataFrame:
    """For each run, whether ``best`` and rank 1 have the true links, and the weight of ``best``."""
    rows = []
    for scenario, case in runs:
        result = compare(
            case.stream.discard(scenario.discard),
            case.candidates(candidates or scenario, scenario.seed),
            window=scenario.window,
        )
        leaders = result.best_links, result.scores[result.table["candidate"][0]].links
        right = [set(map(frozenset, links)) == set(map(frozenset, case.truth)) for links in leaders]
        rows.append([*right, result.table["weight"].max()])
    return pd.DataFrame(rows, columns=["best", "rank", "weight"])


def rows_of_best(runs: dict[str, list[Run]]) -> Iterator[Row]:
    """The rows on `compare`."""
    omnivore, count = load_scenario("omnivore"), len(runs["omnivore"])
    chains = runs["food-chain"][:count] + runs["varied food-chain"][:count]
    webs = ("food-chain", "five-species")
    settings = [
        ("at their defaults", [run for web in webs for run in runs[web]], None, 0.98),
        ("off them", [run for web in webs for run in runs[f"varied {web}"]], None, 0.92),
        ("`omnivore`", runs["omnivore"] + runs["varied omnivore"], None, 0.9),
        ("`food-chain` with the omnivore's candidates", chains, omnivore, 0.9),
    ]
    tables = []
    for name, chosen, candidates, target in settings:
        tables.append(table := judged(chosen, candidates))
        figure = f"{table['best'].sum()} of {len(table)} (`rank` 1 in {table['rank'].sum()})"
        name = name if "`" in name else f"`food-chain` and `five-species`, {name}"
        yield f"`best` is right: {name}", figure, f"{target:.0%}", table["best"].mean() >= target
    table = pd.concat(tables)
    sure = table["weight"] > CLEAR
    wrong = sure & ~table["best"]
    figure = f"{wrong.sum()} of {len(table)} ({sure.sum()} had such a weight)"
    yield f"A wrong `best` with a weight above {CLEAR}", figure, "2%", wrong.mean() <= 0.02


def links_row(name: str, cases: Sequence[Case], precision: float = 0, recall: float = 0) -> Row:
    """The links that ``--events`` calls, direction included, pooled over the cases."""
    called = [_called(case) for case in cases]
    right = sum(len(links & case.truth) for links, case in zip(called, cases, strict=True))
    calls, true = sum(map(len, called)), sum(len(case.truth) for case in cases)
    figure = (
        f"recall {right / true:.3f}, precision {right / max(calls, 1):.3f} "
        f"({right} of {true} links, {calls - right} false; {len(cases)} streams)"
    )
    targets = {"recall": recall, "precision": precision}
    target = ", ".join(f"{what} {least}" for what, least in targets.items() if least)
    met = right >= recall * true and right >= precision * calls
    return f"`--events`: {name}", figure, target, met if target else None


def rows_of_events(runs: Sequence[Run], seeds: range, cache: Path | None) -> Iterator[Row]:
    """The rows on `discover` with events."""
    webs = [thousand_steps(seed, cache, persisting=True) for seed in seeds]
    yield links_row("1,000 steps, webs of 3 to 8 species that persist", webs, 0.97, 0.92)
    yield links_row("the same, summed over 10 steps", [case.summed(10) for case in webs], 0.95)
    others = [thousand_steps(seed + len(seeds), cache, persisting=False) for seed in seeds[:36]]
    yield links_row("1,000 steps, any such web, however rare its species", others)
    cases = [case for _, case in runs]
    yield links_row("whole runs, summed over 10 steps", [c.summed(10) for c in cases[::4]], 0.95)
    linked = sum(bool(_called(separate(cases, seed))) for seed in range(2 * len(seeds)))
    figure = f"a link in {linked} of {2 * len(seeds)} sets"
    yield "`--events`: species from separate runs", figure, "5%", linked <= 0.1 * len(seeds)


def rows_of_others(folder: Path) -> Iterator[Row]:
    """The rows on streams from other people's simulators, where they are at hand."""
    if files := sorted(folder.glob("mesa-models/wolf-sheep-*.csv")):
        tables = [read(source).to_frame() for source in (*files, files)]
        species = ["grass", "sheep", "wolf"]
        cases = [disguised(table, species, WOLF_SHEEP, seed) for seed, table in enumerate(tables)]
        yield links_row("WolfSheep, singly and pooled", cases, 0.95)
    stretches = []
    for seed, path in enumerate(sorted(folder.glob("reference/f*.csv"))):
        web = load_scenario(path.stem.rpartition("-")[0]).web
        assert web is not None
        case = disguised(pd.read_csv(path), web.species, web.links, seed)
        stretches += [case.between(start, start + 1000) for start in range(0, 10_000, 1000)]
    if stretches:
        yield links_row("1,000 steps of the published simulator", stretches)
        yield links_row("the same, summed over 10 steps", [case.summed(10) for case in stretches])


def _called(case: Case) -> set[tuple[str, str]]:
    return {(link.resource, link.consumer) for link in discover(case.stream, events=True).links}


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="for each web and setting; 6 or more")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the simulations")
    parser.add_argument("--data", type=Path, default=SHARED, help="streams of other simulators")
    parser.add_argument("--only", choices=["best", "events"], help="half of the table")
    options = parser.parse_args()

    runs: dict[str, list[Run]] = {}
    for place, name in enumerate(("food-chain", "five-species", "omnivore")):
        scenario, first = load_scenario(name), options.first_seed + 1000 * place
        seeds = range(first, first + options.runs // (2 if name == "omnivore" else 1))
        for key, chosen in (
            (name, [scenario.changed(seed=seed) for seed in seeds]),
            (f"varied {name}", [varied(scenario, seed + 500) for seed in seeds]),
        ):
            runs[key] = [(each, simulated(each, options.cache)) for each in chosen]
    seeds = range(options.first_seed + 3000, options.first_seed + 3000 + 2 * options.runs)
    everything = [run for chosen in runs.values() for run in chosen]
    halves = {
        "best": [rows_of_best(runs)],
        "events": [rows_of_events(everything, seeds, options.cache), rows_of_others(options.data)],
    }
    print("| What | Result | Target | |\n|---|---|---|---|")
    for half in [options.only] if options.only else halves:
        for *cells, met in (row for rows in halves[half] for row in rows):
            verdict = "" if met is None else "met" if met else "missed"
            print(f"| {' | '.join(map(str, [*cells, verdict]))} |", flush=True)


if __name__ == "__main__":
    main()
