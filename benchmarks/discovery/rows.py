"""The rows of the table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.discovery import development, general, kept_out, published, scores, worlds
from benchmarks.discovery.cases import Case, surveyed
from benchmarks.discovery.independent import KINDS, independent
from benchmarks.discovery.webs import BUILT_IN

# No seed from here up was used in training, or in choosing any method or setting.
FIRST_SEED = 5000
IMMIGRATION = (1e-5, 1e-4)
SURVEY_ROWS = (40, 120, 400)
SURVEYS = "Surveys of 40, 120 and 400 rows"
# The code that makes cases. Cases that were kept are made again when it changes.
OWN_CODE = tuple(
    f"benchmarks/discovery/{name}.py"
    for name in (
        "cases", "development", "general", "independent", "kept_out/*", "rows", "textbook", "webs",
        "worlds",
    )
)  # fmt: skip
TRAINING_CODE = (*OWN_CODE, "training/worlds/**/*.py")


@dataclass(frozen=True)
class Row:
    """A line of the table.

    Attributes:
        name: Its heading.
        cases: Makes its cases.
        cell: Words a method's score.
        code: The files that its cases depend on; none if they are not to be kept.
    """

    name: str
    cases: Callable[[], list[Case]]
    cell: Callable[[scores.Results], str] = scores.webs
    code: tuple[str, ...] = OWN_CODE


def for_development(seeds: range) -> list[Row]:
    """The kinds that may be tuned on, though not on these seeds, and the general surveys."""

    def surveys() -> list[Case]:
        return [general.survey(seed, rows) for seed in seeds for rows in SURVEY_ROWS]

    return [
        *_kinds("No links", development.NO_LINKS, seeds, scores.false_alarms),
        *_kinds("Links", development.LINKED, seeds, scores.webs),
        Row("Surveys with links, from another generator", surveys),
    ]


def blind(seeds: range) -> list[Row]:
    """The kinds that are kept for the last measurement."""
    return [
        *_kinds("Kept out, no links", kept_out.NO_LINKS, seeds, scores.false_alarms),
        *_kinds("Kept out, links", kept_out.LINKED, seeds, scores.webs),
    ]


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

        return [Row(name, cases), Row(f"{name}, surveyed", surveys, code=TRAINING_CODE)]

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
        Row(SURVEYS, fresh("equations", 30, 3), code=TRAINING_CODE),
        Row(
            "Independent species",
            lambda: [independent(kind, seed) for seed in seeds(5) for kind in KINDS],
            scores.false_alarms,
        ),
        Row("Unlinked worlds", fresh("unlinked", 10, 2), scores.false_alarms, TRAINING_CODE),
        Row("Competitors", fresh("competitors", 10, 2), scores.false_alarms, TRAINING_CODE),
    ]


def other_peoples(data: Path) -> list[Row]:
    """Rows from the files in ``data``, which are not in the repository."""
    table = [
        Row("Published simulator, 8,000 steps", lambda: published.stretches(data, 8000)),
        Row("Published simulator, 1,000 steps", lambda: published.stretches(data, 1000)),
        Row("Another WolfSheep", lambda: published.mesa_models(data)),
        Row("Predator–prey files", lambda: published.predators_and_prey(data), scores.files),
        Row("Real communities", lambda: [*published.communities(data).values()], scores.ranking),
    ]
    return [replace(row, code=()) for row in table]


def _kinds(
    heading: str,
    kinds: Mapping[str, Callable[[int], Case]],
    seeds: range,
    cell: Callable[[scores.Results], str],
) -> list[Row]:
    def row(name: str) -> Row:
        return Row(f"{heading}: {name}", lambda: [*map(kinds[name], seeds)], cell)

    return [row(name) for name in kinds]
