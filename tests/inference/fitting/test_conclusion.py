"""What a fit says of itself: the held-out test, the covariates, and the paragraph of methods."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from inference import Log, Priors, StateSpace, Stream, Topology, fit
from inference.fitting import fit_findings


def pond(seed, effect, rows=120):
    """Two species in a MAR(1). Rain helps the first, wind does nothing, and a year drives both."""
    rng = np.random.default_rng(seed)
    rain, wind = rng.normal(size=(2, rows))
    logs, step = np.zeros((rows, 2)), np.array([[0.6, -effect], [effect, 0.6]])
    for row in range(1, rows):
        drive = [0.15 * (rain[row - 1] + rain[row]) / 2, 0] + 0.1 * np.sin(np.pi * row / 6)
        logs[row] = step @ logs[row - 1] + drive + rng.normal(0, 0.1, 2)
    counts = 100 * np.exp(logs + rng.normal(0, 0.03, logs.shape))
    table = pd.DataFrame(counts, columns=["alga", "flea"]).assign(rain=rain, wind=wind)
    return Stream(table.assign(time=range(rows)), covariates=["rain", "wind"])


@pytest.mark.parametrize("method", [None, "log"])
def test_real_interactions_forecast_better_and_absent_ones_do_not(method):
    options = {"method": method, "season": 12, "harmonics": 1}
    linked = fit(pond(0, 0.7, 200), **options).held_out
    assert (linked.rows, linked.verdict) == (50, "better") and linked.error_ratio < 0.85
    unlinked = [fit(pond(seed, 0), **options).held_out for seed in range(5)]
    assert all(each.verdict != "better" for each in unlinked)
    assert np.mean([each.error_ratio for each in unlinked]) == pytest.approx(1, abs=0.03)


def test_interactions_that_held_only_at_first_forecast_worse():
    first, then = pond(1, 0.7, 150).to_frame(), pond(2, -0.7, 50).to_frame()
    table = pd.concat([first, then]).assign(time=range(200))
    assert fit(table, covariates="rain,wind", form="gompertz").held_out.verdict == "worse"


def test_the_held_out_rows_do_not_move_the_terms_that_forecast_them():
    table, held = pond(3, 0.4).to_frame(), np.arange(120) >= 90
    other = table.assign(flea=table["flea"] * np.where(held, np.exp(np.sin(table["time"])), 1))
    first_forecasts = [
        result.estimate.states.held_out(held, result.model)[90]
        for each in (table, other)
        for result in [fit(each, covariates="rain,wind", season="none", form="gompertz")]
    ]
    assert first_forecasts[0] == pytest.approx(first_forecasts[1], abs=0.01)


def test_the_test_waits_until_asked_for_and_needs_links_and_rows(counted):
    result = fit(counted)
    assert result.remarks and len(result.table) and "held_out" not in vars(result)
    assert fit(counted, Topology(())).held_out is None
    assert fit(counted[:12]).held_out is None
    late = fit(counted.assign(owl=counted["owl"].where(counted.index >= 30)))
    assert late.valid and late.held_out is None


def test_the_conclusion_says_what_each_covariate_does():
    findings = fit_findings(fit(pond(4, 0.4), form="gompertz", season=12))
    (said,) = (each for each in findings.conclusion if each.startswith("rain"))
    assert "rain clearly raises the growth of alga." in said and "No effect of wind" in said
    assert f"{findings.details['held_out']['error_ratio']:.2f} times" in findings.conclusion[1]


def test_equations_that_lose_to_no_change_in_most_species_are_doubted(counted):
    result = fit(counted)
    assert not result.warnings
    errors = result.estimate.unchanged_errors * [1.5, 0.5, 1.2]
    poor = replace(result, estimate=replace(result.estimate, squared_errors=errors))
    (doubt,) = poor.warnings
    assert doubt.code == "poor-fit" and "grass, owl" in doubt
    assert " harms " in str(result) and " harms " not in str(poor)


def test_the_paragraph_describes_what_was_fitted_and_nothing_else(counted):
    table = pond(5, 0.4).to_frame()
    table.loc[50, "flea"] *= 30
    sites = pd.concat([table.assign(replicate="a"), pond(6, 0.4).to_frame().assign(replicate="b")])
    method = StateSpace(site_levels=True, shared_noise=1)
    rich = fit(
        sites, method=method, form="gompertz", covariates="rain,wind", season=12, harmonics=2
    )
    plain = fit(counted, [("grass", "vole")], method=StateSpace(shrinkage=False))
    for words in ("MAR(1)", "2 replicate", "rain", "2 harmonics", "own level", "1 shared factor"):
        assert words in rich.methods and words not in plain.methods
    for words in ("shrunk", "left out 1 value"):
        assert words in rich.methods and words not in plain.methods
    assert "2 of the 6 possible" in plain.methods and "lognormal" in plain.methods
    ridged = fit(counted, method=Log(ridge=0.1), priors=Priors(roles={"grass": "plant"})).methods
    assert "ridge penalty of 0.1" in ridged and "prior knowledge" in ridged
    assert "Kalman" not in ridged and "prior knowledge" not in plain.methods


@pytest.mark.usefixtures("unrendered")
def test_the_paragraph_is_in_the_json_and_the_report(foodweb, tmp_path):
    document = json.loads(foodweb("fit", "hare-lynx", "--json", "--out", tmp_path).out)
    assert "21 samples of 2 species" in document["methods"]
    assert "21 samples of 2 species" in (tmp_path / "report.html").read_text()
