"""Files that users keep, and the commands that make them."""

import hashlib
import json
import shutil
from contextlib import redirect_stdout
from io import BytesIO, TextIOWrapper
from pathlib import Path

# By the folder that each makes, which is kept half finished.
RESUMED = {
    "sweep": "sweep web.toml --vary immigration_rate=0.001,0.01 --replicates 2 --jobs 1",
    "study": "study growth --quick --jobs 1",
    "experiment": "experiment disturbed.toml --replicates 2 --jobs 1",
}
# By the folder that each makes, which is kept whole.
FINISHED = {
    "found": "discover hare-lynx",
    "checked": "read pond --covariates temperature",
    "removal": "experiment web.toml --remove fish --replicates 2 --jobs 1",
}
SEEDED = (
    "two-species --size 30 --steps 200 --seed 1",
    "food-chain --size 40 --steps 200 --seed 2 --set handling_time=2 --set herb_fraction=0.7",
    "five-species --size 50 --steps 200 --seed 3",
    "five-species --size 15 --steps 30 --seed 4 --engine agents",
    "web.toml",
    "gillespie.toml --seed 5",
    "disturbed.toml",
    "disturbed.toml --engine agents",
)
TYPED = {
    "traits.csv": "species,role,mass\nhare,,1.5\nlynx,predator,10\n",
    "diet.csv": "resource,consumer,probability\nhare,lynx,0.8\nlynx,hare,0\n",
    "disturbed.toml": """\
format = 1
steps = 60
seed = 3

[web]
flea = ["alga"]
fish = ["flea"]

[parameters]
size = 16
immigration_rate = 0.01

[traits.fish]
living_cost = 0.02
capture_probability = { flea = 0.3 }

[[interventions]]
at = 20
until = 30
harvest = { flea = 0.05 }
set = { immigration_rate = 0.02 }

[[interventions]]
at = 40
remove = "fish"
add = { flea = 5 }
""",
    "web.toml": """\
format = 1
name = "pond"
description = "Every key of a web's file"
species = ["alga", "flea", "fish"]
steps = 60
seed = 7
engine = "compiled"

[web]
flea = ["alga"]
fish = ["flea"]

[parameters]
size = 40
immigration_rate = 0.01

[abundances]
alga = 1500
flea = 150
fish = 200

[comparison]
discard = 10
window = 40
samples = 30
reference = "chain"
plants = ["alga"]

[candidates.chain]
links = [["alga", "flea"], ["flea", "fish"]]
self_terms_in = "deaths"

[candidates.everything]
links = "all"
self_terms = false

[candidates.searched]
best_stable = 2
""",
    "gillespie.toml": """\
format = 1

[ode]
model = "rosenzweig-macarthur"
parameters = { K = 110 }
start = { prey = 50, predator = 10 }
duration = 30
interval = 1
solver = "gillespie"
""",
}


def foodweb(*arguments):
    """Run the command in this process, and return what it printed."""
    from scenarios.cli.main import run

    # Over bytes, as a real standard output is: "foodweb scenario NAME" writes them.
    with redirect_stdout(TextIOWrapper(BytesIO(), encoding="utf-8")) as printed:
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as stop:
            assert not stop.code, f"foodweb {arguments} ended with status {stop.code}"
    printed.seek(0)
    return printed.read()


def write_files():
    """Write a stream, each kind of file that users type, and each kind of folder."""
    for name, text in TYPED.items():
        Path(name).write_text(text)
    Path("candidates.toml").write_text(foodweb("scenario", "hare-lynx"))
    Path("deterministic.toml").write_text(foodweb("scenario", "rosenzweig-macarthur"))
    foodweb("simulate", "web.toml", "--out", "stream.csv")
    for folder, command in (RESUMED | FINISHED).items():
        foodweb(*command.split(), "--out", folder)
    known = {"seeded": seeded_checksums(SEEDED), "meanings": meanings(), "priors": priors()}
    for folder in RESUMED:
        known[folder] = run_checksums(Path(folder))
        _interrupt(Path(folder))
    Path("known.json").write_text(json.dumps(known, indent=1) + "\n")


def seeded_checksums(commands):
    """The checksum of the stream that each seeded command writes."""
    checksums = {}
    for arguments in commands:
        foodweb("simulate", *arguments.split(), "--out", "seeded/run.csv")
        checksums[arguments] = _checksum(Path("seeded/run.csv"))
    shutil.rmtree("seeded")
    return checksums


def run_checksums(folder):
    """The checksum of each run in a folder."""
    return {run.as_posix(): _checksum(run) for run in _runs(folder)}


def meanings():
    """What the product makes of the stored stream and scenario files."""
    from inference import read

    foodweb("simulate", "deterministic.toml", "--out", "solved/run.csv")
    solved = read("solved/run.csv")
    shutil.rmtree("solved")
    return {
        "stream": read("stream.csv").to_frame().sum().to_dict(),
        "deterministic": [len(solved), *solved.abundances[-1].round(2).tolist()],
        "web": _candidates("stream.csv", "web.toml"),
        "candidates": _candidates("hare-lynx", "candidates.toml"),
    }


def priors():
    """What the product makes of the typed tables, and of the links that it found."""
    from inference import read_priors

    typed = read_priors(traits="traits.csv", links="diet.csv")
    return {
        "roles": dict(typed.roles),
        "masses": dict(typed.masses),
        "likely": [[*link, chance] for link, chance in typed.likely.items()],
        "found": [list(link) for link in read_priors(links="found/links.csv").required],
    }


def _candidates(table, scenario):
    # Up to 45acb2b this fit was the default, so the records hold its errors.
    document = json.loads(
        foodweb("compare", table, "--scenario", scenario, "--unbounded", "--json")
    )
    named = [each for each in document["candidates"] if each["name"] != "searched"]
    return {
        "names": [each["name"] for each in document["candidates"]],
        "links": [each["links"] for each in named],
        "fit_errors": [round(each["fit_error"], 4) for each in named],
        "windows": document["windows"],
    }


def _interrupt(folder):
    """Leave what a kill would: the manifests and the first half of the runs."""
    runs = _runs(folder)
    kept = {*runs[: len(runs) // 2], *folder.rglob("study.json")}
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.is_file() and path not in kept:
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def _runs(folder):
    """A control comes beside the run that it belongs to."""
    return sorted(folder.glob("runs/**/*.csv"), key=lambda run: (run.parent, run.stem[-3:], run))


def _checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()
