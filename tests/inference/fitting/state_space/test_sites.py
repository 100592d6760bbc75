"""Replicates that share their terms but not their levels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import StateSpace, backtest, fit, forecast, read

CASES = Path(__file__).parents[1] / "cases"
SPECIES = ["prey", "predator"]
TERMS = np.array([[1.0, -0.01, -0.025], [-0.5, 0.0125, -0.005]])
AREAS = np.array([[1, 1], [6, 3], [0.2, 0.5], [1 / 1.2, 1 / 1.5]])  # their geometric means are 1


@pytest.fixture(scope="module")
def plots(counted):
    """One Lotka–Volterra community, in plots that hold unequal numbers of each species."""
    tables = []
    for seed, area in enumerate(AREAS):
        table, _ = counted(
            lambda x, _: TERMS[:, 0] + TERMS[:, 1:] @ x, [150.0, 4.0], 40, error=0.05, seed=seed
        )
        table[SPECIES] *= area
        tables.append(table.assign(replicate=f"plot {seed}"))
    return pd.concat(tables, ignore_index=True)


def test_ten_sites_that_differ_only_in_level_keep_their_return_rate():
    stream = read(CASES / "unequal-sites.csv")
    result = fit(stream, form="gompertz")
    assert result.return_rate.estimate == pytest.approx(0.5, abs=0.1)
    assert result.return_rate.upper < 0.9 and not result.warnings
    assert [each.code for each in result.chosen].count("site_levels") == 1
    pooled = fit(stream, form="gompertz", method=StateSpace(site_levels=False))
    assert pooled.return_rate.estimate > 0.95 and pooled.site_levels is None


@pytest.mark.parametrize("cut", [(), (20,)])
def test_unequal_plots_give_the_terms_and_the_areas(plots, cut):
    result = fit(plots, method="state-space", cut=cut)
    np.testing.assert_allclose(result.site_levels, AREAS, rtol=0.12)
    feeding = ~np.eye(2, dtype=bool)
    np.testing.assert_allclose(result.interactions[feeding], TERMS[:, 1:][feeding], rtol=0.15)
    rest = np.linalg.solve(TERMS[:, 1:], -TERMS[:, 0])
    np.testing.assert_allclose(result.equilibrium.abundances, rest, rtol=0.1)
    smoothed = result.smoothed
    assert np.log(smoothed["smoothed"] / smoothed["observed"]).abs().max() < 0.4
    assert not result.warnings


def test_feeding_that_saturates_has_levels_too(plots):
    result = fit(plots.query("time < 20"), form="holling")
    np.testing.assert_allclose(result.site_levels, AREAS, rtol=0.2)
    assert not result.warnings


def test_each_site_is_forecast_at_its_own_level(plots):
    result = fit(plots, method="state-space")
    last = forecast(result, 40).table.query("time == time.max()")["forecast"]
    expected = AREAS * result.equilibrium.abundances
    np.testing.assert_allclose(last.to_numpy().reshape(-1, 2), expected, rtol=0.15)
    held_out = backtest(result)
    assert held_out.scores["error"][0] < 0.25 and held_out.coverage > 0.85


def test_levels_do_not_depend_on_names_or_order(plots):
    other = pd.concat([rows for _, rows in plots.groupby("replicate")][::-1])
    other = other.assign(replicate=other["replicate"].map(lambda name: f"{9 - int(name[-1])}"))
    one = fit(plots, form="ricker")
    two = fit(other[["time", "replicate", *SPECIES[::-1]]], form="ricker")
    np.testing.assert_allclose(two.interactions[::-1, ::-1], one.interactions, rtol=1e-4)
    np.testing.assert_allclose(two.site_levels.iloc[::-1, ::-1], one.site_levels, rtol=1e-4)


def test_cultures_that_only_start_differently_get_no_levels(counted):
    terms = np.array([[0.8, -0.008, -0.003], [0.6, -0.002, -0.01]])
    tables = [
        counted(
            lambda x, _: terms[:, 0] + terms[:, 1:] @ x, start, 12, process=0, error=0.05, seed=seed
        )[0].assign(replicate=seed)
        for seed, start in enumerate([[1.0, 1.0], [40.0, 0.5], [0.5, 30.0], [150.0, 90.0]])
    ]
    assert fit(pd.concat(tables), method="state-space").site_levels is None


def short_sites(strangers, sites, rows):
    rng = np.random.default_rng(0)
    tables = [
        strangers(rows + 10, 1, seed, level=rng.normal(4, 1), error=0.1)[10:].assign(replicate=seed)
        for seed in range(sites)
    ]
    return pd.concat(tables)


def test_many_short_series_do_not_seem_to_return_too_fast(strangers):
    method = StateSpace(observation_error=0.1)
    result = fit(short_sites(strangers, 80, 10), form="gompertz", method=method)
    # Left as it is, Nickell's bias would make this about −0.5.
    assert result.interactions[0, 0] == pytest.approx(-0.3, abs=0.08)


def test_a_treatment_is_judged_against_the_differences_between_like_sites(strangers):
    table = short_sites(strangers, 12, 30)
    table["fenced"] = table["replicate"] % 2
    effects = []
    for factor in (1, 50):
        stream = read(table.assign(a=table["a"] * factor ** table["fenced"]), covariates=["fenced"])
        effects.append(fit(stream, form="gompertz").table.query("source == 'fenced'").iloc[0])
    assert effects[0]["lower"] < 0 < effects[0]["upper"]
    assert 0 < effects[1]["lower"] < 0.3 * np.log(50) < effects[1]["upper"]
