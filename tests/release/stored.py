"""Files that users keep, and the commands that make them."""

import hashlib
import json
import shutil
from pathlib import Path

from tests.release.surface import foodweb

SWEEP = "sweep web.toml --vary immigration_rate=0.001,0.01 --replicates 2 --jobs 1 --out sweep"
STUDY = "study growth --quick --jobs 1 --out study"
SEEDED = (
    "two-species --size 30 --steps 200 --seed 1",
    "food-chain --size 40 --steps 200 --seed 2 --set handling_time=2 --set herb_fraction=0.7",
    "five-species --size 50 --steps 200 --seed 3",
    "five-species --size 15 --steps 30 --seed 4 --engine agents",
    "web.toml",
    "gillespie.toml --seed 5",
)
SCENARIOS = {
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


def write_files():
    """Write a stream, each kind of scenario file, and a half-finished sweep and study."""
    for name, text in SCENARIOS.items():
        Path(name).write_text(text)
    Path("candidates.toml").write_text(foodweb("scenario", "hare-lynx"))
    Path("deterministic.toml").write_text(foodweb("scenario", "rosenzweig-macarthur"))
    foodweb("simulate", "web.toml", "--out", "stream.csv")
    known = {"seeded": seeded_checksums(), "meanings": meanings()}
    for command, folder in ((SWEEP, Path("sweep")), (STUDY, Path("study"))):
        foodweb(*command.split())
        known[folder.name] = run_checksums(folder)
        _interrupt(folder)
    Path("known.json").write_text(json.dumps(known, indent=1) + "\n")


def seeded_checksums():
    """The checksum of the stream that each seeded command writes."""
    checksums = {}
    for arguments in SEEDED:
        foodweb("simulate", *arguments.split(), "--out", "seeded/run.csv")
        checksums[arguments] = _checksum(Path("seeded/run.csv"))
    shutil.rmtree("seeded")
    return checksums


def run_checksums(folder):
    """The checksum of each run in a sweep's or study's folder."""
    runs = sorted(folder.glob("runs/**/replicate-*.csv"))
    return {run.as_posix(): _checksum(run) for run in runs}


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


def _candidates(table, scenario):
    document = json.loads(foodweb("compare", table, "--scenario", scenario, "--json"))
    named = [each for each in document["candidates"] if each["name"] != "searched"]
    return {
        "names": [each["name"] for each in document["candidates"]],
        "links": [each["links"] for each in named],
        "fit_errors": [round(each["fit_error"], 4) for each in named],
        "windows": document["windows"],
    }


def _interrupt(folder):
    """Leave what a kill would: the manifests and the first half of the runs."""
    runs = sorted(folder.glob("runs/**/replicate-*.csv"))
    kept = {*runs[: len(runs) // 2], *folder.rglob("study.json")}
    for path in sorted(folder.rglob("*"), reverse=True):
        if path.is_file() and path not in kept:
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def _checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()
