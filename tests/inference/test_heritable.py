"""The columns of heritable traits are no species, unless a table is not a run's."""

import numpy as np
import pandas as pd
import pytest

from inference import Stream, read
from inference.heritable import heritable_figure
from inference.reading import as_stream

TRAIT = ["vole.size.mean", "vole.size.sd"]


@pytest.fixture
def run():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"time": range(30)})
    for name in ("grass", "vole"):
        columns = [name, f"{name}.births", f"{name}.immigrants", f"{name}.deaths"]
        frame[columns] = rng.poisson(50, (30, 4))
    frame[TRAIT] = rng.random((30, 2))
    return frame


@pytest.mark.parametrize("given", [Stream, as_stream, lambda run: read(run.to_csv().encode())])
def test_a_runs_traits_are_kept_apart_even_if_negative_or_missing(run, given):
    run[TRAIT[0]] -= 0.5
    run.loc[20:, TRAIT] = np.nan
    stream = given(run)
    assert stream.species == ("grass", "vole") and not stream.covariates
    np.testing.assert_allclose(stream.every(2).to_frame()[TRAIT], run[TRAIT][::2])
    assert not stream.of_species(["grass"]).heritable


def test_a_trait_takes_the_role_that_it_is_given(run):
    stream = read(run, covariates=TRAIT[:1])
    assert (stream.species, stream.covariates) == (("grass", "vole"), (TRAIT[0],))
    assert list(stream.heritable) == TRAIT[1:]
    assert read(run, species=["vole", TRAIT[0]]).species == ("vole", TRAIT[0])
    assert list(read(run, ignore=TRAIT[1:]).heritable) == TRAIT[:1]


def test_a_surveys_columns_of_such_names_are_not_lost(run):
    survey = run[["time", "grass", "vole", "vole.births", *TRAIT]]
    for stream in (Stream(survey), read(survey, species="*")):
        assert stream.species == ("grass", "vole", *TRAIT) and not heritable_figure(stream)


def test_the_figure_has_the_mean_over_time(run, overlapping_labels):
    figure = heritable_figure(Stream(run))["heritable"]()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), run[TRAIT[0]])
    assert not overlapping_labels(figure)
