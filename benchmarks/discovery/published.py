"""Cases from other people's simulators and from real communities. None is ever trained on."""

import json
from pathlib import Path

import pandas as pd

from benchmarks.discovery.cases import Case, disguised
from benchmarks.discovery.webs import BUILT_IN, links_of, species_of
from benchmarks.discovery.worlds import DISCARDED, STEPS
from inference import Stream, read

WEBS = {"two-species": {"herbivore": ["plant"]}, **BUILT_IN}
# Each file's options for reading, and how the names of its prey and its predator begin.
PREDATOR_PREY: dict[str, tuple[dict, str, str]] = {
    "hudson-bay-lynx-hare.csv": ({}, "Hare", "Lynx"),
    "VeilleuxMS_fig11a.csv": ({}, "paramecium", "didinium"),
    **{
        f"blasius_C{run}.csv": ({"species": "algae,rotifers"}, "algae", "rotifers")
        for run in range(1, 5)
    },
    "jost_1973.csv": ({}, "prey_pop", "pred_pop"),
    "luckinbill_1973.csv": ({}, "prey_pop", "pred_pop"),
    "huffaker_1963.csv": ({"replicate": "Treatment"}, "Prey", "Predator"),
    "becks_etal_2005.csv": ({"replicate": "dilution,replicate"}, "prey", "predator"),
}


def stretches(data: Path, length: int) -> list[Case]:
    """The published simulator's six streams after their transient, cut into pieces."""
    return [
        disguised(table.iloc[start + 1 :][:length], species_of(diets), links_of(diets), start)
        for name, diets in WEBS.items()
        for immigration in ("low", "high")
        for table in [pd.read_csv(data / f"reference/{name}-{immigration}.csv")]
        for start in range(DISCARDED, STEPS, length)
    ]


def sixty_species(data: Path) -> list[Case]:
    """The published simulator's two runs of a web of 60 species, less its cannibals' links."""
    folder = data / "sixty-species"
    links = pd.read_csv(folder / "links.csv", dtype=str).query("resource != consumer")
    truth = frozenset(zip(links["resource"], links["consumer"], strict=True))
    runs = map(pd.read_csv, sorted(folder.glob("web1-*.csv")))
    return [disguised(run, run.columns[1:], truth, seed) for seed, run in enumerate(runs)]


def mesa_models(data: Path) -> list[Case]:
    """Five runs of another WolfSheep, each alone and then all as replicates."""
    diets = {"sheep": ["grass"], "wolf": ["sheep"]}
    runs = [pd.read_csv(file) for file in sorted((data / "mesa-models").glob("*.csv"))]
    pooled = pd.concat([run.assign(replicate=number) for number, run in enumerate(runs)])
    return [
        disguised(table, species_of(diets), links_of(diets), seed)
        for seed, table in enumerate([*runs, pooled])
    ]


def communities(data: Path) -> dict[str, Case]:
    """Real communities by name. Most of their links and non-links are model-labelled."""
    folder = data / "communities"
    return {
        each["name"]: Case(
            Stream(
                pd.read_csv(folder / f"{each['name']}.csv"),
                species=each["species"],
                covariates=each["covariates"],
            ),
            frozenset(map(tuple, each["links"])),
            frozenset(map(tuple, each["non_links"])),
            each["season"],
        )
        for each in json.loads((folder / "cases.json").read_text())
    }


def predators_and_prey(data: Path) -> list[Case]:
    """Ten files of laboratory and field counts."""
    cases = []
    for file, (options, prey, predator) in PREDATOR_PREY.items():
        stream = read(data / "field" / file, **options)
        (consumer,) = (name for name in stream.species if name.startswith(predator))
        foods = (name for name in stream.species if name.startswith(prey))
        cases.append(Case(stream, frozenset((food, consumer) for food in foods)))
    return cases
