"""The filter against answers in closed form, and its gradient against differences."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from inference import Priors, Stream, Topology, fit
from inference.fitting.forms import Form
from inference.fitting.model import Model
from inference.fitting.state_space.grid import Layout, Scales
from inference.fitting.state_space.kalman import START_VARIANCE
from inference.fitting.state_space.likelihood import Filter, Parameters
from inference.fitting.state_space.posterior import Posterior


@settings(max_examples=24)
@given(st.sampled_from(Form), st.integers(0, 1000))
def test_the_gradient_is_exact_whatever_the_survey_holds(form, seed):
    rng, species = np.random.default_rng(seed), ("a", "b", "c")
    counts = rng.lognormal(0, 0.7, (24, 3))
    counts[rng.random(counts.shape) < 0.15] = 0
    counts[rng.random(counts.shape) < 0.2] = np.nan
    table = pd.DataFrame(counts, columns=species).assign(
        time=rng.uniform(0.5, 1.5, 24).cumsum(), replicate=np.arange(24) // 12, heat=rng.random(24)
    )
    stream = Stream(table, covariates=["heat"])
    feeding = (("a", "c"), ("b", "c"), ("a", "b")) if form is Form.HOLLING else ()
    terms = {"season": 7.0, "immigration": not form.discrete, "form": form, "feeding": feeding}
    model = Model(species, Topology.full(species), Priors(), ("heat",), **terms)
    known = np.array([np.nan, 0.3, np.nan])
    posterior = Posterior(
        stream, Layout(model, Scales.of(stream), 1 if form.discrete else 2), known
    )
    point = np.clip(rng.normal(0, 0.1, len(posterior.between)), *posterior.bounds)
    nudge, precisions = rng.normal(0, 1e-6, len(point)), posterior.precisions(1.0)
    above, below = (
        posterior.objective(point + each, precisions, 3.0)[0] for each in (nudge, -nudge)
    )
    slopes = posterior.objective(point, precisions, 3.0)[1]
    assert (above - below) / 2 == pytest.approx(slopes @ nudge, rel=1e-4)


def test_gompertz_likelihood_and_smoother_are_those_of_the_joint_normal(cycle):
    counts = cycle[0].head(30)
    result, logs = fit(counts, form="gompertz"), np.log(counts[["prey", "predator"]])
    transition = np.eye(2) + result.interactions
    # Every state is a sum of the start and of each step's growth and noise, carried forward.
    carried = np.block(
        [
            [np.linalg.matrix_power(transition, max(t - s, 0)) * (t >= s) for s in range(30)]
            for t in range(30)
        ]
    )
    mean = carried @ np.append(logs.bfill().iloc[0], np.tile(result.growth, 29))
    spread = (
        carried * np.append([START_VARIANCE] * 2, np.tile(result.process_error**2, 29)) @ carried.T
    )
    values = logs.to_numpy().ravel()
    seen = ~np.isnan(values)
    joint = (spread + np.diag(np.tile(result.observation_error**2, 30)))[np.ix_(seen, seen)]
    expected = stats.multivariate_normal(mean[seen], joint).logpdf(values[seen])
    assert result.log_likelihood == pytest.approx(expected, abs=1e-7)

    gain = spread[:, seen] @ np.linalg.inv(joint)
    smoothed = np.log(result.smoothed[["smoothed", "upper"]])
    np.testing.assert_allclose(smoothed["smoothed"], mean + gain @ (values - mean)[seen], atol=1e-7)
    errors = np.sqrt(np.diag(spread - gain @ spread[seen]))
    np.testing.assert_allclose(smoothed["upper"] - smoothed["smoothed"], 1.96 * errors, rtol=1e-4)


@pytest.mark.parametrize("growth", [-3.0, 0.5, 40.0])
def test_a_zero_has_the_chance_of_a_count_below_the_least_seen(growth):
    stream = Stream(pd.DataFrame({"time": [0, 1], "a": [5.0, 0.0]}))
    model = Model(("a",), Topology(()), Priors(), form=Form.GOMPERTZ)
    layout = Layout(model, Scales.of(stream))
    parameters = Parameters(np.array([[growth, 0.0]]), np.array([0.4]), np.array([0.3]))
    after_first = 1 / (1 / START_VARIANCE + 1 / 0.09)
    expected = stats.norm(0, np.sqrt(START_VARIANCE + 0.09)).logpdf(0)
    expected += stats.norm(growth, np.sqrt(after_first + 0.16 + 0.09)).logcdf(0)
    assert Filter(layout, layout.of_stream(stream)).run(parameters) == pytest.approx(expected)
