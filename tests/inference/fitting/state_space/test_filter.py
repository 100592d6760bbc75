"""The filter against answers in closed form, and its gradient against differences."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from inference import Priors, Stream, Topology, fit
from inference.fitting.model import Form, ModelSpec, Observation, rates
from inference.fitting.simulation import Course, simulate
from inference.fitting.state_space.grid import Discretisation, Scales, Sites, Start
from inference.fitting.state_space.kalman import START_VARIANCE
from inference.fitting.state_space.likelihood import Filter, FilterParameters
from inference.fitting.state_space.posterior import Posterior


@settings(max_examples=48)
@given(st.sampled_from(Form), st.sampled_from(Observation), st.booleans(), st.integers(0, 1000))
def test_the_gradient_is_exact_whatever_the_survey_holds(form, observation, field, seed):
    rng, species = np.random.default_rng(seed), ("a", "b", "c")
    counts = rng.lognormal(0, 0.7, (24, 3))
    effort = rng.choice([0.5, 1, 2], 24)
    if observation == "counts":
        counts = rng.poisson(counts * [2, 5, 1e4] * effort[:, None]) / effort[:, None]
    counts[:, :2][rng.random((24, 2)) < 0.15] = 0
    counts[:4, 2] = 0  # It arrives late, and may be uncounted before it is known to be absent.
    counts[rng.random(counts.shape) < 0.2] = np.nan
    table = pd.DataFrame(counts, columns=species).assign(
        time=rng.uniform(0.5, 1.5, 24).cumsum(), replicate=np.arange(24) // 12, heat=rng.random(24)
    )
    stream = Stream(table, covariates=["heat"])
    stream.effort = effort
    feeding = (("a", "c"), ("b", "c"), ("a", "b")) if form is Form.HOLLING else ()
    terms = {"season": 7.0, "immigration": not form.discrete, "form": form, "feeding": feeding}
    model = ModelSpec(
        species, Topology.full(species), Priors(), ("heat",), observation=observation, **terms
    )
    known = np.array([np.nan, 0.3, np.nan])
    rules = Discretisation(model, Scales.of(stream), 1 if form.discrete else 2)
    if field:
        rules = replace(rules, sites=Sites.of(stream, rules.scales), factors=2, gears=(0,))
    posterior = Posterior(stream, rules, known)
    if field:
        posterior.filter.grid.data.weight[:, 1] = 0.25
    point = np.clip(rng.normal(0, 0.1, len(posterior.between)), *posterior.bounds)
    nudge, precisions = rng.normal(0, 1e-6, len(point)), posterior.precisions(1.0)
    above, below = (
        posterior.objective(point + each, precisions, 3.0)[0] for each in (nudge, -nudge)
    )
    slopes = posterior.objective(point, precisions, 3.0)[1]
    assert (above - below) / 2 == pytest.approx(slopes @ nudge, rel=1e-4)


def test_gompertz_likelihood_and_smoother_are_those_of_the_joint_normal(cycle):
    counts = cycle[0].head(30).copy()
    counts.loc[0, "prey"] = np.nan
    result, logs = fit(counts, form="gompertz"), np.log(counts[["prey", "predator"]])
    first = np.where(logs.iloc[0].isna(), logs.var(ddof=0), START_VARIANCE)
    transition = np.eye(2) + result.interactions
    # Every state is a sum of the start and of each step's growth and noise, carried forward.
    carried = np.block(
        [
            [np.linalg.matrix_power(transition, max(t - s, 0)) * (t >= s) for s in range(30)]
            for t in range(30)
        ]
    )
    mean = carried @ np.append(logs.iloc[0].fillna(logs.mean()), np.tile(result.growth, 29))
    spread = carried * np.append(first, np.tile(result.process_error**2, 29)) @ carried.T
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
    model = ModelSpec(("a",), Topology(()), Priors(), form=Form.GOMPERTZ)
    rules = Discretisation(model, Scales.of(stream))
    parameters = FilterParameters(np.array([[growth, 0.0]]), np.array([0.4]), np.array([0.3]))
    after_first = 1 / (1 / START_VARIANCE + 1 / 0.09)
    expected = stats.norm(0, np.sqrt(START_VARIANCE + 0.09)).logpdf(0)
    expected += stats.norm(growth, np.sqrt(after_first + 0.16 + 0.09)).logcdf(0)
    assert Filter(rules, rules.of_stream(stream)).run(parameters) == pytest.approx(expected)


def particle_filter(counts, effort, parameters, form, rng, particles=100_000):
    """The log likelihood of Poisson-lognormal counts, by the bootstrap filter."""
    logs, total = rng.normal(np.log(counts[0] / effort[0]), START_VARIANCE**0.5, (particles, 2)), 0
    growth, effects = parameters.terms[:, 0], parameters.terms[:, 1:]
    extra = parameters.observation_error
    for row, seen in enumerate(counts):
        if row:
            logs = logs + growth + (logs if form == "gompertz" else np.exp(logs)) @ effects.T
            logs += rng.normal(0, parameters.process_error, logs.shape)
        means = effort[row] * np.exp(logs + rng.normal(-(extra**2) / 2, extra, logs.shape))
        weights = np.exp(np.nansum(stats.poisson.logpmf(seen, means), axis=1))
        total += np.log(weights.mean())
        logs = logs[rng.choice(particles, particles, p=weights / weights.sum())]
    return total


@pytest.mark.parametrize(
    ("form", "terms"),
    [
        ("gompertz", [[0.6, -0.4, -0.3], [0.1, 0.3, -0.5]]),
        ("ricker", [[0.7, -0.15, -0.1], [0.2, 0.1, -0.2]]),
    ],
)
def test_the_likelihood_of_counts_is_that_of_a_particle_filter(form, terms):
    a, b = [3, 1, 0, 4, 2, 9, 5, 0, 1, 2, 3, 2], [2, 2, 1, 0, np.nan, 3, 7, 2, 0, 0, 1, 4]
    counts, effort = np.column_stack([a, b]), np.tile([1, 1, 2, 0.5], 3)
    stream = Stream(
        pd.DataFrame(counts / effort[:, None], columns=["a", "b"]).assign(time=range(12))
    )
    stream.effort = effort
    model = ModelSpec(
        stream.species,
        Topology.full(stream.species),
        Priors(),
        form=Form(form),
        observation=Observation.COUNTS,
    )
    rules = Discretisation(model, Scales.of(stream, counts=True))
    parameters = FilterParameters(np.array(terms), np.array([0.4, 0.3]), np.array([0.3, 0.1]))
    expected = particle_filter(counts, effort, parameters, form, np.random.default_rng(0))
    assert Filter(rules, rules.of_stream(stream)).run(parameters) == pytest.approx(
        expected, abs=0.15
    )


@pytest.mark.parametrize("form", Form)
def test_every_copy_of_the_rates_agrees(form):
    rng, species, step = np.random.default_rng(0), ("a", "b", "c"), 1.0 if form.discrete else 1e-6
    feeding = (("a", "c"), ("b", "c"), ("a", "b")) if form is Form.HOLLING else ()
    extras = {"immigration": not form.discrete, "form": form, "feeding": feeding}
    model = ModelSpec(species, Topology.full(species), Priors(), ("heat",), **extras)
    terms = np.clip(rng.normal(0, 0.3, model.free.shape), *model.bounds)
    terms[:, model.columns("handling", "immigration")] = 0.7
    logs, heat, times = rng.normal(0, 0.3, (1, 3)), np.full((2, 1, 1), 0.4), np.array([[0], [step]])
    stream = Stream(pd.DataFrame(rng.lognormal(size=(9, 3)), columns=species).assign(time=range(9)))
    rules = Discretisation(model, Scales.of(stream))
    run = Filter(rules, rules.ahead(times, heat, Start.exactly(logs, logs < 9)))
    run.run(FilterParameters(terms, np.zeros(3), np.ones(3)))
    expected = rates(model, terms, logs[0], heat[0, 0])
    assert (run.out.m[1] - logs[0]) / step == pytest.approx(expected, rel=1e-4)
    if form is Form.GLV:
        path = simulate(model, terms[None], np.exp(logs), Course(times, heat, np.full(3, 99.0)))
        assert (np.log(path[1, 0, 0]) - logs[0]) / step == pytest.approx(expected, rel=1e-4)
