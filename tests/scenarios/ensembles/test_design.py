from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ibm.parameters import PARAMETERS
from scenarios import load_scenario
from scenarios.ensembles.design import MAX_FOLDER_NAME, SweepDesign, points, runs

PAIR = load_scenario("two-species")
rates = st.lists(st.floats(0, 1), min_size=1, max_size=4, unique=True)
sizes = st.lists(st.integers(1, 500), min_size=1, max_size=3, unique=True)


def seeds(design):
    return {run.file: run.seed for run in design.runs}


@given(rates, sizes, st.integers(1, 3), st.integers(0, 2**64))
def test_a_seed_depends_only_on_the_sweep_seed_and_the_run(rates, sizes, replicates, seed):
    scenario = PAIR.changed(seed=seed)
    whole = seeds(SweepDesign(scenario, {"immigration_rate": rates, "size": sizes}, replicates + 1))
    part = {"size": np.array(sizes[::-1], dtype=float), "immigration_rate": rates[-1:]}
    assert seeds(SweepDesign(scenario, part, replicates)).items() < whole.items()
    assert len(set(whole.values())) == len(rates) * len(sizes) * (replicates + 1)
    other = seeds(SweepDesign(scenario.changed(seed=seed + 1), part, replicates))
    assert not set(other.values()) & set(whole.values())


def test_seeds_and_file_names_are_those_of_format_1():
    run = SweepDesign(PAIR, {"size": [50], "immigration_rate": [1e-5]}, 2).runs[1]
    assert run.file == "runs/immigration_rate=1e-05,size=50/replicate-002.csv"
    assert run.seed == 0xFF80EAA39F26  # from sha256sum


def test_file_names_stay_short_distinct_and_inside_the_folder():
    many = {name: [1 / 3] for name in PARAMETERS} | {"synthesis": [1 / 3, 1 / 7]}
    first, second = (run.file for run in runs(points(many), 1, 1))
    assert first != second
    assert max(map(len, first.split("/"))) <= MAX_FOLDER_NAME
    assert next(runs([{"abundances.../a/b": 1}], 1, 1)).file.count("/") == 2


@pytest.mark.parametrize(
    ("vary", "replicates", "message"),
    [
        ({"imigration_rate": [0]}, 1, "did you mean 'immigration_rate'"),
        ({"seed": [1, 2]}, 1, "each replicate has its own"),
        ({"size": 50}, 1, "size needs a list"),
        ({"size": "50"}, 1, "size needs a list"),
        ({"size": []}, 1, "size needs a list"),
        ({"size": [None]}, 1, "size needs a list"),
        ({"size": [50, 50.0]}, 1, "same value twice"),
        ({"occupancy": [0.0, -0.0]}, 1, "same value twice"),
        ({"size": [50, 0]}, 1, "size must be a whole number"),
        ({"occupancy": [float("nan")]}, 1, "occupancy must be a number"),
        ({"min_energy": [1, 9], "max_energy": [20, 10]}, 1, "starting energies"),
        ({"abundances.plant": [1]}, 1, r"\[abundances\] table"),
        ({"size": count(1)}, 1, "more values than the limit"),
        ({"size": range(1, 1001), "steps": range(1, 1001)}, 1, "1,000,000 runs"),
        (["size"], 1, "vary must map"),
        ({}, 0, "replicates must be"),
        ({}, 10**12, "replicates must be"),
    ],
)
def test_a_wrong_design_is_refused(vary, replicates, message):
    with pytest.raises(ValueError, match=message):
        SweepDesign(PAIR, vary, replicates)


def test_scenarios_that_cannot_run_are_refused():
    with pytest.raises(ValueError, match="holds at most"):
        SweepDesign(PAIR.changed(abundances={"plant": 200}), {"size": [20, 10]}, 1)
    with pytest.raises(ValueError, match=r"no \[web\]"):
        SweepDesign(replace(PAIR, web=None), {}, 1)
    with pytest.raises(ValueError, match="how many steps"):
        SweepDesign(replace(PAIR, steps=None), {}, 1)
