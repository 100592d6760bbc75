import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from training.worlds.surveys import Survey, random_surveys
from training.worlds.world import World


def ramp(replicates=1, times=200):
    """Two species whose abundances give away the replicate and the time."""
    run, time = np.indices((replicates, times)) + 1.0
    return World(np.stack([run, time], axis=2), np.zeros((2, 2), dtype=bool))


def test_an_exact_survey_takes_the_planned_rows():
    stream = Survey(5, 10, start=20).of(ramp().stream, np.random.default_rng(0))
    assert list(stream.time) == [20, 30, 40, 50, 60]
    assert list(stream.abundances[:, 1]) == [21, 31, 41, 51, 61]


def test_replicates_are_the_streams_own_and_then_stretches_that_do_not_overlap():
    stream = Survey(30, 2, replicates=4).of(ramp(2).stream, np.random.default_rng(0))
    assert [stream.abundances[span.start, 0] for span in stream.spans] == [1, 2, 1, 2]
    assert len(np.unique(stream.abundances, axis=0)) == 120


def test_noise_is_the_spread_of_the_log():
    stream = Survey(4000, 1, noise=0.2).of(ramp(1, 4000).stream, np.random.default_rng(0))
    assert np.log(stream.abundances[:, 0]).std() == pytest.approx(0.2, rel=0.05)


def test_a_survey_longer_than_the_stream_is_refused():
    with pytest.raises(ValueError, match="do not fit in a stream that lasts 199"):
        Survey(60, 2, replicates=2).of(ramp().stream, np.random.default_rng(0))


@settings(max_examples=40)
@given(st.integers(1, 5), st.integers(10, 900), st.sampled_from([1, 12, 60]), st.integers(0, 999))
def test_a_random_survey_fits_its_world(replicates, times, sparsest, seed):
    world, rng = ramp(replicates, times), np.random.default_rng(seed)
    survey = next(random_surveys(world, rng, sparsest=sparsest))
    stream = survey.of(world.stream, rng)
    assert len(stream.spans) == survey.replicates
    assert len(stream) <= survey.samples * survey.replicates
