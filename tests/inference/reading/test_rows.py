"""Every measured row reaches the stream."""

import numpy as np
import pandas as pd
import pytest

from inference import discover
from inference.reading import read
from tests.inference.remarks import codes, said


@pytest.mark.parametrize("name", ["rare-long.csv", "rare-wide.csv"])
def test_rare_species_cost_no_row(cases, name):
    stream = read(cases / name)
    assert len(stream) == 120
    assert "no-zeros" in codes(stream)
    assert [(link.resource, link.consumer) for link in discover(stream).links] == [("alga", "flea")]


def test_species_counted_in_different_seasons(walks):
    walks.loc[walks.index % 4 > 0, "Floh"] = np.nan
    walks.loc[walks.index % 4 != 2, "Milbe"] = np.nan
    np.testing.assert_equal(read(walks.to_csv(sep="|").encode()).abundances, walks.to_numpy())


def test_alternate_samples_are_not_interpolated(cases, terms):
    stream = read(cases / "alternate.csv")
    np.testing.assert_equal(
        stream.abundances, pd.read_csv(cases / "alternate.csv").to_numpy()[:, 1:]
    )
    truth = [1, -0.002, -0.04, -0.6, 0.015, 0]
    np.testing.assert_allclose(terms(stream, "trajectory"), truth, rtol=0.01, atol=1e-4)


def test_rows_that_hold_only_coming_covariates(cases):
    for options in ({}, {"zero": "blank"}):
        stream = read(cases / "future-rows.csv", covariates="temperature", **options)
        assert np.isnan(stream.abundances).all(axis=1).tolist() == [False] * 121 + [True] * 10
        assert (stream.time[-1], stream.covariate_values[-1, 0]) == (65, 8.99)
        assert "10 rows" in said(stream, "only-covariates")


@pytest.mark.parametrize(
    "text",
    [
        "day,species,n,rain\n0,a,1,3\n0,b,2,3\n1,a,4,5\n2,,,7\n",
        "day,species,n\n0,a,1\n0,b,2\n0,rain,3\n1,a,4\n1,rain,5\n2,rain,7\n",
    ],
)
def test_coming_covariates_in_a_long_table(text):
    stream = read(text.encode(), covariates="rain", zero="blank")
    np.testing.assert_equal(stream.abundances, [[1, 2], [4, 0], [np.nan, np.nan]])
    assert stream.covariate_values[:, 0].tolist() == [3, 5, 7]


@pytest.fixture
def counted():
    births = np.arange(20) ** 2
    frame = pd.DataFrame({"time": [*range(10)] * 2, "replicate": [1] * 10 + [2] * 10})
    return frame.assign(**{"a": 900 + births, "a.births": births, "a.deaths": 3})


@pytest.mark.parametrize("order", [lambda x: x, lambda x: x[::-1], lambda x: x.sort_values("time")])
def test_events_of_dropped_rows_pass_to_the_next(counted, order):
    stream = read(order(counted), where=["time!=5,6", "a!=1044"])
    whole = read(counted)
    expected = whole.take(np.flatnonzero(~np.isin(whole.time, [5, 6]) & (counted["a"] != 1044)))
    found = stream.to_frame().sort_values(["replicate", "time"], ignore_index=True)
    pd.testing.assert_frame_equal(found, expected.to_frame())
    assert found["a.births"][5] == 25 + 36 + 49
    assert "5 dropped rows" in said(stream, "carried-events")


def test_events_of_another_series_stay_out_and_unsure_ones_are_missing(counted):
    mixed = counted.rename(columns={"replicate": "dose"}).sort_values("time", kind="stable")
    assert read(mixed, where="dose=1").events("deaths").sum() == 30
    deaths = read(mixed, where=["dose=1", "time!=5"]).events("deaths")[:, 0]
    assert np.isnan(deaths).tolist() == [row == 5 for row in range(9)]
    assert np.isnan(
        read(counted.sample(frac=1, random_state=0), where="time!=5").events("deaths")
    ).all()
    counted.loc[3, "time"] = np.nan
    assert read(counted).events("deaths")[3, 0] == 6
