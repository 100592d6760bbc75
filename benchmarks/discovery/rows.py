"""The rows of the table."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.discovery import published, scores, worlds
from benchmarks.discovery.cases import Case, surveyed
from benchmarks.discovery.independent import KINDS, independent
from benchmarks.discovery.webs import BUILT_IN

IMMIGRATION = (1e-5, 1e-4)
SURVEY_ROWS = (40, 120, 400)
SURVEYS = "Surveys of 40, 120 and 400 rows"


@dataclass(frozen=True)
class Row:
    """A name, a function that makes the cases, and one that words a method's score."""

    name: str
    cases: Callable[[], list[Case]]
    cell: Callable[[scores.Results], str] = scores.webs


def simulated(first_seed: int, runs: int, cache: Path | None) -> list[Row]:
    """Rows with ``runs`` seeds for each costly setting, and a multiple of that for cheap ones."""

    def seeds(multiple: int = 1) -> range:
        return range(first_seed, first_seed + multiple * runs)

    def built_in() -> list[Case]:
        return [
            worlds.individual_based(diets, seed, cache, immigration_rate=immigration)
            for seed in seeds()
            for diets in BUILT_IN.values()
            for immigration in IMMIGRATION
        ]

    def off_defaults() -> list[Case]:
        webs = BUILT_IN.values()
        return [worlds.off_defaults(diets, seed, cache) for seed in seeds(4) for diets in webs]

    def and_surveyed(name: str, cases: Callable[[], list[Case]]) -> list[Row]:
        def surveys() -> list[Case]:
            return [surveyed(case, seed) for seed, case in enumerate(cases(), first_seed)]

        return [Row(name, cases), Row(f"{name}, surveyed", surveys)]

    def fresh(kind: str, multiple: int, fewest: int) -> Callable[[], list[Case]]:
        return lambda: [
            worlds.random_survey(kind, seed, rows, fewest + seed % 6)
            for seed in seeds(multiple)
            for rows in SURVEY_ROWS
        ]

    return [
        *and_surveyed("Built-in webs", built_in),
        *and_surveyed("Built-in webs off their defaults", off_defaults),
        *and_surveyed("Other webs", lambda: [worlds.other_web(seed, cache) for seed in seeds(2)]),
        Row("Stochastic GLV webs", lambda: [worlds.well_mixed(seed) for seed in seeds(5)]),
        Row("Mesa's WolfSheep", lambda: [worlds.wolves_and_sheep(seed, cache) for seed in seeds()]),
        Row(SURVEYS, fresh("equations", 30, 3)),
        Row(
            "Independent species",
            lambda: [independent(kind, seed) for seed in seeds(5) for kind in KINDS],
            scores.false_alarms,
        ),
        Row("Unlinked worlds", fresh("unlinked", 10, 2), scores.false_alarms),
        Row("Competitors", fresh("competitors", 10, 2), scores.false_alarms),
    ]


def other_peoples(data: Path) -> list[Row]:
    """Rows from the files in ``data``, which are not in the repository."""
    return [
        Row("Published simulator, 8,000 steps", lambda: published.stretches(data, 8000)),
        Row("Published simulator, 1,000 steps", lambda: published.stretches(data, 1000)),
        Row("Another WolfSheep", lambda: published.mesa_models(data)),
        Row("Predator–prey files", lambda: published.predators_and_prey(data), scores.files),
        Row("Real communities", lambda: [*published.communities(data).values()], scores.ranking),
    ]
