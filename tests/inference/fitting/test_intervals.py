import pickle

import numpy as np
import pandas as pd
import pytest

from inference import Log, Priors, fit, read
from inference.fitting import Trajectory


def coverage(glv, streams, method, level=0.95):
    truth = np.column_stack([glv.growth, glv.interactions]).ravel()
    tables = [fit(stream, method=method).intervals(level=level) for stream in streams]
    return np.mean([(table["lower"] <= truth) & (truth <= table["upper"]) for table in tables])


@pytest.mark.parametrize("counting_error", [0, 0.02])
@pytest.mark.parametrize("method", ["difference", "log"])
def test_intervals_cover_the_truth(pair, buffeted, method, counting_error):
    assert 0.9 <= coverage(pair, buffeted(60, 400, counting_error=counting_error), method) <= 0.99


def test_trajectory_intervals_cover_the_truth(pair, buffeted):
    assert 0.9 <= coverage(pair, buffeted(40, 300), Trajectory(steps=1)) <= 0.99


def test_the_level_is_honoured(pair, buffeted):
    assert coverage(pair, buffeted(60, 400), "log", 0.5) == pytest.approx(0.5, abs=0.1)


def test_intervals_wait_until_asked_for_and_survive_pickling(counted):
    result = fit(counted, method="difference")
    assert "uncertainty" not in vars(result)
    assert pickle.loads(pickle.dumps(result)).table.equals(result.table)


def test_a_level_is_a_probability(counted):
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit(counted, method="difference").intervals(level=95)


def test_a_fit_prints_as_equations_with_intervals(counted):
    result = fit(counted, season=7, immigration=True, method="difference")
    term = result.table.query("species == 'grass' and source == 'vole'").iloc[0]
    lines = [" ".join(line.split()) for line in result.equations.splitlines()]
    assert lines[1] == "d grass/dt = grass × ("
    assert lines[4] == f"- {-term.estimate:.4g} vole [{term.lower:.3g}, {term.upper:.3g}]"
    assert "sin(2πt/7)" in lines[6]
    assert lines[8].startswith(") + ")
    small = fit(counted, method="difference")
    assert small.equations in str(small)


def test_names_stay_text_in_a_notebook(counted):
    page = fit(counted.rename(columns={"owl": "<script>"}).assign(**{"<b>": 0}))._repr_html_()
    assert "<table" in page
    assert "&lt;script&gt;" in page
    assert "NOT VALID" in page
    assert "<script>" not in page
    assert "&lt;b&gt;" in page and page.count("<b>") == page.count("</b>")


@pytest.mark.parametrize(("method", "slack"), [(None, 0.1), ("log", 0.35)])
def test_draws_spread_as_the_intervals_do_and_keep_the_equilibrium(buffeted, method, slack):
    result = fit(buffeted(1, 300, counting_error=0.02)[0], method=method)
    draws, table = result.draws(4000, seed=1), result.table.set_index(["species", "term", "source"])
    assert draws.columns.equals(table.index) and len(draws) == 4000
    widths = draws.quantile(0.975) - draws.quantile(0.025)
    assert widths.tolist() == pytest.approx((table["upper"] - table["lower"]).tolist(), rel=slack)
    # At the mean abundances, which are about 1, a species' terms must nearly cancel.
    assert draws["prey"].sum(axis=1).std() < draws["prey", "growth", ""].std() / 4
    assert draws.equals(result.draws(4000, seed=1)) and not draws.equals(result.draws(4000))


def test_draws_obey_the_priors_and_are_blank_without_an_interval(counted):
    draws = fit(counted, priors=Priors(signs={("owl", "grass"): 1})).draws(200)
    assert draws["owl", "interaction", "grass"].min() == 0
    assert fit(counted[:4], method=Log(ridge=0.1)).draws(5).isna().all(axis=None)
    for count in (0, 2.5, 10**9):
        with pytest.raises(ValueError, match="draws must be"):
            fit(counted, method="log").draws(count)


def test_the_command_writes_the_same_draws(foodweb, tmp_path):
    foodweb("fit", "hare-lynx", "--method", "log", "--draws", 3, "--seed", 5, "--out", tmp_path)
    written = pd.read_csv(tmp_path / "draws.csv")
    assert list(written) == ["draw", "species", "term", "source", "value"]
    draws = fit(read("hare-lynx"), method="log").draws(3, seed=5)
    assert written["value"].tolist() == pytest.approx(draws.to_numpy().ravel())
