"""Intervals with many terms, and fits without shrinkage."""

import numpy as np
import pandas as pd
import pytest

from inference import StateSpace, fit


def crowd(seed, count=14, rows=70):
    """Species that do not interact, with far more process noise than counting error."""
    rng, logs = np.random.default_rng(seed), np.zeros((rows, count))
    for row in range(1, rows):
        logs[row] = 0.8 * logs[row - 1] + rng.normal(0, 0.3, count)
    return pd.DataFrame(np.exp(3 + logs + rng.normal(0, 0.1, logs.shape))).add_prefix("s")


def chain(seed, count=12, rows=70):
    """Each species eats the one before it."""
    rng, logs = np.random.default_rng(seed), np.zeros((rows, count))
    step = 0.75 * np.eye(count) + 0.22 * (np.eye(count, k=-1) - np.eye(count, k=1))
    for row in range(1, rows):
        logs[row] = step @ logs[row - 1] + rng.uniform(-0.52, 0.52, count)
    return pd.DataFrame(np.exp(3 + logs + rng.normal(0, 0.1, logs.shape))).add_prefix("s")


@pytest.mark.parametrize("community", [crowd, chain])
def test_many_terms_do_not_turn_process_noise_into_counting_error(community):
    result = fit(community(0).assign(time=range(70)), form="gompertz")
    # It is 0.3. Judged by the number of terms alone, it would come out under 0.1.
    assert 0.2 < result.process_error.mean() < 0.35
    terms = result.table.query("term == 'interaction'")
    apart = terms["species"].str[1:].astype(int) - terms["source"].str[1:].astype(int)
    assert (terms["lower"] * terms["upper"] > 0)[apart.abs() > 1].mean() < 0.06
    # Each estimate lies in the middle of its interval.
    np.testing.assert_allclose((terms["lower"] + terms["upper"]) / 2, terms["estimate"], atol=1e-9)


def test_without_shrinkage_exact_counts_give_least_squares():
    table = chain(1, count=3, rows=30)
    logs = np.log(table.to_numpy())
    design = np.column_stack([np.ones(29), logs[:-1]])
    expected = np.linalg.lstsq(design, np.diff(logs, axis=0), rcond=None)[0][1:].T
    plain, shrunk = (
        fit(
            table.assign(time=range(30)),
            form="gompertz",
            method=StateSpace(observation_error=0, shared_noise=0, shrinkage=shrinkage),
        )
        for shrinkage in (False, True)
    )
    np.testing.assert_allclose(plain.interactions, expected, atol=0.01)
    assert np.abs(shrunk.interactions - expected).max() > 0.02


def test_without_shrinkage_a_species_needs_more_counts_than_terms():
    table = crowd(0, count=8, rows=10).assign(time=range(10))
    assert fit(table, form="gompertz", method=StateSpace(shrinkage=False)).status == "too short"
