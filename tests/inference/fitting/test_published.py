import numpy as np
import pandas as pd
import pytest

from inference import fit, read
from inference.fitting import Log
from inference.stats.least_squares import Regression


@pytest.fixture(scope="module")
def stein(shared):
    path = shared / "data/field/stein_2013.xlsx"
    sheets = pd.read_excel(path, sheet_name=None, header=None, engine="calamine")
    return sheets, sheets["MmuE"].iloc[2:13].set_index(0).astype(float)


@pytest.mark.parametrize("method", ["difference", "log", "trajectory"])
def test_gauses_paramecia_compete(shared, method):
    path = shared / "data/field/gause_1934_science_f02_03.csv"
    result = fit(read(path, where={"Treatment": "Mixture"}), method=method)
    assert (result.growth > 0).all()
    assert (result.interactions < 0).all()
    weakest = result.table.iloc[4]
    assert weakest["lower"] < 0 < weakest["upper"]


def test_the_ridge_solver_reproduces_steins_fit_from_steins_matrices(stein):
    sheets, published = stein
    design = sheets["Y"].iloc[5:, 1:].to_numpy(float).T
    penalties = np.diag(sheets["D_lambda"].iloc[1:, 1:].to_numpy(float))
    terms = np.array(
        [
            Regression(design, response).penalised(penalties).solve(np.ones(13, dtype=bool))
            for response in sheets["F"].iloc[3:, 1:].to_numpy(float)
        ]
    )
    order = [sheets["Y"].iloc[5:, 0].tolist().index(name) for name in published.index]
    assert terms[order][:, [*order, 11, 12]] == pytest.approx(published.to_numpy(), abs=5e-5)


def test_log_with_ridge_finds_steins_responses_to_the_antibiotic(shared, stein):
    published = stein[1]
    path = shared / "data/field/stein_2013.csv"
    stream = read(path, species=list(published.index), covariates=["Clindamycin signal"])
    result = fit(stream, method=Log(ridge=0.1))
    responses = result.table.query("term == 'covariate'")["estimate"]
    assert result.valid
    assert np.corrcoef(responses, published.iloc[:, -1])[0, 1] > 0.99
