"""How often a true link is called absent, beside the release: ``-m benchmarks.discovery.absent``.

Never saying absent would deny no link, so the unlinked pairs called absent are counted too. The
test of power was chosen on lower seeds, and without the kinds that are marked "kept out".
"""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.discovery import development, faint, general, kept_out, published, worlds
from benchmarks.discovery.cases import Case
from benchmarks.discovery.rows import SURVEY_ROWS
from benchmarks.release import released
from inference import read
from inference.paths import EXAMPLES
from scenarios import load_scenario

Rows = Iterator[tuple[str, Iterable[Case]]]

FIRST_SEED = 6000
NICHE_WEBS = {10: 20, 20: 10, 30: 6, 60: 4}  # how many of each size
SCENARIOS = ("food-chain", "five-species", "omnivore", "keystone")
POND = frozenset([("algae", "Daphnia"), ("algae", "rotifers"), ("Daphnia", "Chaoborus")])
RUNS, SURVEYS = 5, 40
FAINT = {
    "A slow predator": faint.slow_predator,
    "A stocked predator": faint.stocked_predator,
    "A visiting predator": faint.visiting_predator,
    "A territorial predator (kept out)": faint.territorial_predator,
    "A predator held at one number (kept out)": faint.held_predator,
    "A starving predator (kept out)": faint.starving_predator,
    "A species seldom caught (kept out)": faint.seldom_caught,
}


def whole_and_settled(name: str, cases: list[Case]) -> Rows:
    """The runs as they are, and without the transient in their first fifth."""
    yield name, cases
    settled = (replace(one, stream=one.stream.discard(one.stream.duration // 5)) for one in cases)
    yield f"{name}, settled", settled


def niche_webs(first: int) -> Rows:
    """Each size, at our default settings and at those of the published simulator."""
    for size, count in NICHE_WEBS.items():
        for settings in faint.SETTINGS:
            cases = [faint.niche_web(size, settings, first + number) for number in range(count)]
            yield from whole_and_settled(f"{size} species at {settings} settings", cases)


def manual(first: int) -> Rows:
    """The manual's small webs: each scenario at its own seed and at others, and the pond."""
    for name in SCENARIOS:
        scenario = load_scenario(name)
        runs = [scenario, *(scenario.changed(seed=first + number) for number in range(RUNS))]
        truth = frozenset(scenario.model().web.links)
        yield from whole_and_settled(name, [faint.with_counts(r.simulate(), truth) for r in runs])
    yield "pond", [Case(read(EXAMPLES["pond"], covariates="temperature"), POND)]


def faint_species(first: int) -> Rows:
    """Predators that hardly vary, and rare species."""
    for name, make in FAINT.items():
        yield name, map(make, range(first, first + SURVEYS))


def others(first: int) -> Rows:
    """The generators of the main benchmark."""
    seeds = range(first, first + SURVEYS)
    yield "Stochastic GLV webs", map(worlds.well_mixed, seeds)
    for rows in SURVEY_ROWS:
        yield f"Surveys of {rows} rows", map(partial(general.survey, rows=rows), seeds)
    for name, kinds in (("", development.LINKED), (" (kept out)", kept_out.LINKED)):
        yield f"Textbook models{name}", (make(seed) for make in kinds.values() for seed in seeds)


def verdicts(
    table: pd.DataFrame, species: Sequence[str], covariates: Sequence[str]
) -> tuple[list[pd.DataFrame], float]:
    """The pairs without counted events and with them, and the CPU time of the first."""
    from inference import Stream, discover

    stream, start = Stream(table, species=species, covariates=covariates), time.process_time()
    plain, seconds = discover(stream, events=False).table, time.process_time() - start
    return [plain, discover(stream, events=True).table], seconds


def tally(case: Case, pairs: pd.DataFrame) -> list[int]:
    """The true links: absent, not present, and all. Then the unlinked pairs: absent, and all."""
    links = set(map(frozenset, case.truth))
    linked = np.array([frozenset(ends) in links for ends in pairs[["resource", "consumer"]].values])
    absent, missed = pairs["verdict"] == "absent", pairs["verdict"] != "present"
    return [
        sum(each) for each in (linked & absent, linked & missed, linked, ~linked & absent, ~linked)
    ]


def print_row(name: str, cases: Iterable[Case], call: Callable[..., Any]) -> np.ndarray:
    """Returns our CPU time, the release's, and the cases in which the links present differ."""
    counts, totals = np.zeros((2, 2, 5), dtype=int), np.zeros(3)
    for case in cases:
        data = case.stream.to_frame(), case.stream.species, case.stream.covariates
        (new, seconds), (old, old_seconds) = verdicts(*data), call(verdicts, *data)
        counts += np.array([[tally(case, pairs) for pairs in answer] for answer in (new, old)])
        ours, theirs = (
            [set(pairs.query("verdict == 'present'").eval("resource + consumer")) for pairs in each]
            for each in (new, old)
        )
        totals += np.array([seconds, old_seconds, ours != theirs])
    _, missed, links, _, unlinked = counts[0, 0]
    denied, ruled_out = (
        [" / ".join(f"{part / max(whole, 1):.1%}" for part in method) for method in counts[..., at]]
        for at, whole in ((0, links), (3, unlinked))
    )
    print("", name, f"{links} ({missed})", *denied, unlinked, *ruled_out, "", sep=" | ", flush=True)
    return totals


def main() -> None:
    """Print the table, a row at a time."""
    groups = {"niche": niche_webs, "manual": manual, "faint": faint_species, "others": others}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="*", choices=groups, default=groups)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--data", type=Path, help="the folder of other people's streams")
    options = parser.parse_args()
    rows = [groups[name](options.first_seed) for name in options.rows]
    if options.data:
        runs = published.sixty_species(options.data)
        rows.append(whole_and_settled("The published simulator, 60 species (kept out)", runs))
    print("The shares called absent, without counted events / with them.\n")
    print(" | Data | Links (not found) | Now | The release | Unlinked pairs | Now | The release |")
    print(f" {'|---' * 7}|")
    with released() as call:
        totals = [print_row(*row, call) for group in rows for row in group]
    ours, theirs, changed = np.sum(totals, axis=0)
    print(f"\nCPU time: {ours / theirs:.2f} of the release's. Other links in {changed:.0f} cases.")


if __name__ == "__main__":
    main()
