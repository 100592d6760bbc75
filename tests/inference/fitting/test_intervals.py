import pickle

import numpy as np
import pytest

from inference import fit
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
    lines = [" ".join(line.split()) for line in str(result).splitlines()]
    assert lines[2] == "d grass/dt = grass × ("
    assert lines[5] == f"- {-term.estimate:.4g} vole [{term.lower:.3g}, {term.upper:.3g}]"
    assert "sin(2πt/7)" in lines[7]
    assert lines[9].startswith(") + ")


def test_names_stay_text_in_a_notebook(counted):
    page = fit(counted.rename(columns={"owl": "<script>"}).assign(**{"<b>": 0}))._repr_html_()
    assert "<table" in page
    assert "&lt;script&gt;" in page
    assert "NOT VALID" in page
    assert "<script>" not in page
    assert "<b>" not in page
