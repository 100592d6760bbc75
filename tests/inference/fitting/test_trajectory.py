import numpy as np
import pandas as pd
import pytest

from inference import Priors, Stream, Topology, fit
from inference.fitting import Trajectory, trajectory
from inference.fitting.model import ModelSpec
from inference.fitting.sensitivities import simulate_duals
from inference.fitting.simulation import Course, simulate


def model_of(glv):
    return ModelSpec(glv.species, Topology.full(glv.species), Priors())


def test_the_solver_agrees_with_the_library_and_isolates_a_blow_up(chain):
    times = np.cumsum(np.random.default_rng(0).uniform(0.1, 2, 20))
    terms = np.column_stack([chain.growth, chain.interactions])
    course = Course(times[:, None], np.zeros((20, 1, 0)), np.full(3, 1e6))
    versions = np.array([terms, np.abs(terms)])
    paths = simulate(model_of(chain), versions, np.array([[16.0, 2, 3]]), course)
    expected = Stream(chain.integrate([16, 2, 3], times)).abundances
    assert paths[:, 0, 0] == pytest.approx(expected, rel=1e-3)
    assert np.isnan(paths[-1, 1]).all()


def test_the_search_survives_a_first_guess_that_blows_up(chain, exact):
    explosive = np.abs(np.column_stack([chain.growth, chain.interactions]))
    with pytest.raises(ValueError, match="blows up"):
        type(chain)(chain.species, explosive[:, 0], explosive[:, 1:]).integrate([16, 2, 3], [0, 1])
    found = trajectory.search(Stream(exact), model_of(chain), explosive, len(exact))
    assert found.terms[:, 1:] == pytest.approx(chain.interactions, abs=1e-4)


def test_the_default_runs_whole_through_counting_errors_but_not_through_chance(counted, buffeted):
    assert "whole" in fit(counted, method="trajectory").notes[0]
    assert "at a time" in fit(buffeted(1, 200)[0], method="trajectory").notes[0]


def test_species_that_were_never_sampled_together(chain, exact):
    table = exact.copy()
    table.loc[::2, "vole"] = table.loc[1::2, "owl"] = np.nan
    result = fit(table, method=Trajectory(steps="all"))
    assert result.interactions == pytest.approx(chain.interactions, abs=1e-4)


def test_zeros_are_not_scored(chain, exact):
    table = exact.copy()
    table.loc[[0, 30, 31], "owl"] = 0
    result = fit(table, method=Trajectory(steps="all"))
    assert result.interactions == pytest.approx(chain.interactions, abs=1e-4)
    assert "3 zeros" in result.notes[-1]


def test_a_long_stream_is_thinned_to_the_limit(pair, buffeted, monkeypatch):
    monkeypatch.setattr(trajectory, "MAX_DERIVATIVES", 12_000)
    (stream,) = buffeted(1, 2001)
    result = fit(stream, method=Trajectory(steps=2))
    assert "used 1000 of the 2000 steps" in result.notes[1]
    assert result.interactions == pytest.approx(pair.interactions, abs=0.04)
    with pytest.raises(ValueError, match="give fewer steps"):
        fit(stream, method=Trajectory(steps="all"))


def test_too_many_terms_are_refused():
    table = pd.DataFrame(np.random.default_rng(0).lognormal(size=(40, 25))).assign(time=range(40))
    with pytest.raises(ValueError, match="at most 600 terms"):
        fit(table, method="trajectory")


def test_sensitivities_are_the_derivatives_of_the_plain_solver(chain):
    rng, topology = np.random.default_rng(0), Topology.full(chain.species)
    model = ModelSpec(chain.species, topology, Priors(), ("heat", "dose"), 5.0, True, ("dose",))
    terms = np.column_stack([chain.growth, chain.interactions, rng.uniform(0, 0.05, (3, 5))])
    times = np.cumsum(rng.uniform(0.1, 2, (6, 2)), axis=0)
    times[-1, 1] = times[-2, 1]
    course = Course(times, rng.normal(size=(6, 2, 2)), np.full(3, 1e6))
    starts, varied = np.array([[16.0, 2, 3], [10, 0, 1]]), np.argwhere(model.free)
    duals = np.pad(starts[..., None], ((0, 0), (0, 0), (0, len(varied))))
    paths, _ = simulate_duals(model, terms, varied, duals, course, np.inf)
    nudges = 1e-8 * np.eye(1 + terms.size, terms.size, -1).reshape(-1, *terms.shape)
    plain = np.moveaxis(simulate(model, terms + nudges, starts, course), 1, -1)
    assert paths[..., 0] == pytest.approx(plain[..., 0], rel=1e-12)
    slopes = (plain[..., 1:] - plain[..., :1]) / 1e-8
    assert paths[..., 1:] == pytest.approx(slopes, rel=1e-3, abs=1e-4)


def test_a_search_reports_its_progress_as_it_goes(counted):
    gains = []
    fit(counted, method="trajectory", progress=gains.append)
    assert sum(gains) == 100
    assert len(gains) > 10
    assert min(gains) > 0
