"""One-way effects, and covariates that act on some species only."""

import json

import numpy as np
import pandas as pd
import pytest

from inference import Priors, compare, discover, fit, read

# Rain feeds the grass and the grass the voles, which are too few to graze it down.
TERMS = np.array([[0.3, -0.3, 0.0, 0.2], [0.0, 0.25, -0.25, 0.0]])
KNOWN = [
    Priors(affects={"rain": ["grass"], "vole": []}),
    Priors(signs={("vole", "rain"): 0, ("grass", "vole"): 0}),
]


@pytest.fixture(scope="module")
def meadow():
    rng, time = np.random.default_rng(0), np.arange(1600) / 20
    rain, logs = np.sin(time / 2) + np.sin(time / 1.1) / 2, np.zeros((len(time), 2))
    for row in range(1, len(time)):
        rates = TERMS @ [1, *np.exp(logs[row - 1]), rain[row]]
        logs[row] = logs[row - 1] + rates / 20 + rng.normal(0, 0.002, 2)
    table = pd.DataFrame(np.exp(logs), columns=["grass", "vole"])
    return table.assign(time=time, rain=rain)[::10]


@pytest.mark.parametrize("method", ["difference", "log", "trajectory", "state-space"])
def test_every_method_leaves_out_what_has_no_effect(meadow, method):
    named, zeroed = (fit(meadow, covariates="rain", method=method, priors=each) for each in KNOWN)
    assert named.terms[0, 2] == named.terms[1, 3] == 0
    assert named.terms == pytest.approx(TERMS, abs=0.04)
    assert np.array_equal(named.terms, zeroed.terms)


def test_a_covariate_can_have_a_sign(meadow):
    priors = Priors(signs={("grass", "rain"): -1})
    assert fit(meadow, covariates="rain", method="log", priors=priors).terms[0, 3] == 0


def test_a_column_of_labels_goes_by_its_own_name(meadow):
    table = meadow.assign(mown=np.repeat(["no", "early", "late", "no"], 40))
    priors = Priors(affects={"mown": ["grass"]})
    result = fit(table, covariates=["mown"], ignore="rain", method="log", priors=priors)
    assert result.terms[0, 3:].all() and not result.terms[1, 3:].any()


def test_the_command_takes_them_and_records_them(foodweb, meadow, tmp_path):
    meadow.to_csv(path := tmp_path / "meadow.csv", index=False)
    options = "--covariates rain --method log --affects rain=grass --sign grass,vole,0 --json"
    document = json.loads(foodweb("fit", path, *options.split()).out)
    expected = fit(meadow, covariates="rain", method="log", priors=KNOWN[0])
    assert document["growth"] == pytest.approx(expected.growth)
    assert document["provenance"]["priors"]["affects"] == {"rain": ["grass"]}


def test_a_pair_is_unlinked_only_if_neither_acts_on_the_other(meadow):
    stream = read(meadow, covariates="rain")
    assert KNOWN[0].may_eat("grass", "vole")
    apart = Priors(affects={"rain": ["grass"], "vole": [], "grass": []})
    assert discover(stream, priors=apart).pairs[0].verdict == "absent"
    chain = compare(stream, {"chain": [("grass", "vole")]}, priors=KNOWN[0]).scores["chain"]
    assert chain.fit.interactions[0, 1] == 0 < chain.fit.interactions[1, 0]
