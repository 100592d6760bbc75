"""Print the accuracy of `discover` and its peers: ``python -m benchmarks.discovery``.

Simulating takes about 10 minutes; with ``--cache FOLDER`` that is done only once.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.discovery import peers, worlds
from benchmarks.discovery.cases import Case, Links, surveyed
from benchmarks.discovery.independent import KINDS, independent
from benchmarks.discovery.webs import BUILT_IN
from inference import discover

# The method was tuned on seeds below this one.
FIRST_SEED = 1000
IMMIGRATION = (1e-5, 1e-4)
PEERS = ("Least error, stable", "BIC", "PySINDy")
HEADINGS = ("Data", "Target", "", "`discover`", "True links it calls absent", *PEERS)


@dataclass(frozen=True)
class Score:
    """One method on one row. Links are pooled over the runs."""

    runs: int
    exact: int
    right: int
    called: int
    true: int

    @property
    def precision(self) -> float:
        """The share of links called that are true, direction included."""
        return self.right / self.called if self.called else float("nan")

    @property
    def recall(self) -> float:
        """The share of true links that were called."""
        return self.right / self.true

    def __str__(self) -> str:
        if not self.true:
            return f"a link in {self.runs - self.exact}/{self.runs}"
        return f"{self.exact}/{self.runs}; {self.precision:.2f}; {self.recall:.2f}"


TARGETS: dict[str, Callable[[Score], bool]] = {
    "exact in 95%": lambda score: score.exact >= 0.95 * score.runs,
    "exact in 90%": lambda score: score.exact >= 0.90 * score.runs,
    "precision 0.95, recall 0.90": lambda score: score.precision >= 0.95 and score.recall >= 0.9,
    "precision 0.95": lambda score: score.precision >= 0.95,
    "a link in at most 5%": lambda score: score.exact >= 0.95 * score.runs,
    "none": lambda score: True,
}


def scored(cases: Sequence[Case], webs: Sequence[Links]) -> Score:
    """Compare each web with its case's truth."""
    results = [(case.truth, web) for case, web in zip(cases, webs, strict=True)]
    return Score(
        runs=len(results),
        exact=sum(truth == web for truth, web in results),
        right=sum(len(truth & web) for truth, web in results),
        called=sum(map(len, webs)),
        true=sum(len(truth) for truth, _ in results),
    )


def our_scores(cases: Sequence[Case]) -> tuple[Score, str]:
    """The score of `discover`, and how many of the true links it calls absent."""
    webs, denied = [], 0
    for case in cases:
        discovery = discover(case.stream)
        webs.append(frozenset((link.resource, link.consumer) for link in discovery.links))
        denied += sum(
            pair.verdict == "absent" and {pair.resource, pair.consumer} in map(set, case.truth)
            for pair in discovery.pairs
        )
    score = scored(cases, webs)
    return score, f"{denied}/{score.true}" if score.true else ""


def rows(seeds: range, cache: Path | None) -> Iterator[tuple[str, str, list[Case]]]:
    """The name, target and cases of each row."""
    built_in = [
        worlds.individual_based(diets, seed, immigration, cache)
        for seed in seeds
        for diets in BUILT_IN.values()
        for immigration in IMMIGRATION
    ]
    yield "`food-chain` and `five-species`", "exact in 95%", built_in
    yield "The same, surveyed", "exact in 90%", _surveys(built_in, seeds)
    others = [worlds.other_web(seed, cache) for seed in seeds]
    yield "Other webs", "precision 0.95, recall 0.90", others
    yield "The same, surveyed", "none", _surveys(others, seeds)
    yield "Stochastic GLV webs", "precision 0.95", [worlds.well_mixed(seed) for seed in seeds]
    yield "WolfSheep", "precision 0.95", [worlds.wolves_and_sheep(seed, cache) for seed in seeds]
    unlinked = [independent(kind, seed) for kind in KINDS for seed in seeds]
    yield "Independent species", "a link in at most 5%", unlinked


def peer_scores(cases: Sequence[Case], sindy_choices: list[int]) -> list[object]:
    """The peers' cells. ``sindy_choices`` gathers the settings that suited PySINDy best."""
    bic = scored(cases, [peers.plain_bic(case) for case in cases])
    sweeps = [peers.sindy_webs(case) for case in cases]
    if not cases[0].truth:
        # Told that there is no link, either peer would be right by construction.
        usual = max(sindy_choices, key=sindy_choices.count)
        return ["needs the count", bic, scored(cases, [webs[usual] for webs in sweeps])]
    best = [_nearest(webs, case.truth) for case, webs in zip(cases, sweeps, strict=True)]
    sindy_choices += [webs.index(web) for webs, web in zip(sweeps, best, strict=True)]
    chapter = scored(cases, [peers.least_error_stable(case) for case in cases])
    return [chapter, bic, scored(cases, best)]


def _nearest(webs: Sequence[Links], truth: Links) -> Links:
    return min(webs, key=lambda web: len(web ^ truth))


def _surveys(cases: Sequence[Case], seeds: range) -> list[Case]:
    return [surveyed(case, seed) for seed, case in enumerate(cases, seeds.start)]


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=25, help="seeds for each setting of a row")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the simulations")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("Cells are: exact runs; link precision; link recall.\n")
    print(f"| {' | '.join(HEADINGS)} |")
    print("|---" * len(HEADINGS) + "|")
    sindy_choices: list[int] = []
    for name, target, cases in rows(seeds, options.cache):
        score, denied = our_scores(cases)
        verdict = "" if target == "none" else "met" if TARGETS[target](score) else "missed"
        cells = [name, target, verdict, score, denied, *peer_scores(cases, sindy_choices)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
