import math

import numpy as np
import pytest
from scipy import stats

from inference.stream import Stream
from odes import poisson_process, poisson_times

BOUND = 8


def seasonal(time):
    return 4 + 4 * np.sin(time)


def expected(time):
    return 4 * time + 4 * (1 - np.cos(time))


def p_value(counts, mean):
    """Chi-squared against the Poisson law, with each tail pooled."""
    low, high = stats.poisson.ppf([0.01, 0.99], mean).astype(int)
    observed = np.bincount(np.clip(counts, low, high) - low, minlength=high - low + 1)
    chances = np.diff([0, *stats.poisson.cdf(np.arange(low, high), mean), 1])
    return stats.chisquare(observed, chances * len(counts)).pvalue


def test_homogeneous_counts_are_poisson_and_gaps_exponential():
    run = poisson_process(2.5, np.arange(5001) * 2, seed=1)
    assert p_value(run["arrivals.immigrants"][1:], 5) > 0.01
    gaps = np.diff(poisson_times(2.5, 2000, seed=1))
    assert stats.kstest(gaps, stats.expon(scale=1 / 2.5).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("rate", "passes"),
    # Discarding with probability λ(t)/λ, the inverted rule, keeps with (λ − λ(t))/λ.
    [(seasonal, True), (lambda time: BOUND - seasonal(time), False)],
)
def test_thinned_counts_pass_a_test_that_the_inverted_rule_fails(rate, passes):
    times = np.array([0, np.pi, 2 * np.pi])
    runs = poisson_process(rate, times, bound=BOUND, replicates=2000, seed=2)
    for time, mean in zip(times[1:], np.diff(expected(times)), strict=True):
        assert (p_value(runs["arrivals.immigrants"][runs.time == time], mean) > 0.01) == passes
    gaps = np.diff(expected(poisson_times(rate, 1000, bound=BOUND, seed=2)))
    assert (stats.kstest(gaps, "expon").pvalue > 0.01) == passes


def test_the_stream_accounts_for_its_arrivals():
    stream = Stream(poisson_process(3, range(5, 50), seed=3))
    assert stream.has_events and stream.abundances[0, 0] == 0
    assert (stream.events("immigrants").cumsum(axis=0) == stream.abundances).all()


def test_a_rate_may_take_one_time_at_once():
    single = poisson_times(lambda time: 4 + 4 * math.sin(time), 20, bound=BOUND, seed=4)
    assert list(single) == list(poisson_times(seasonal, 20, bound=BOUND, seed=4))


@pytest.mark.parametrize(
    ("rate", "bound", "message"),
    [
        (-1, None, "rate must be"),
        (1e12, None, "the limit is"),
        (seasonal, None, "needs bound"),
        (seasonal, 5, "above the bound, 5"),
        (seasonal, 1e-9, "above the bound"),
        (np.sin, 1, "the rate is -"),
    ],
)
def test_bad_rates_are_refused(rate, bound, message):
    with pytest.raises(ValueError, match=message):
        poisson_times(rate, 100, bound=bound, seed=5)
