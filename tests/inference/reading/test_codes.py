"""Codes for missing and zero apply to measurements, and to nothing else."""

import numpy as np
import pandas as pd
import pytest

from inference.reading import read
from tests.inference.remarks import said


def test_na_may_mean_zero(cases):
    for source in (cases / "na-means-zero.csv", pd.read_csv(cases / "na-means-zero.csv")):
        stream = read(source, zero="NA")
        assert (len(stream), len(stream.pairs()[0])) == (40, 39)
        assert (stream.abundances[:, 2] == 0).sum() == 35


def test_blank_is_not_na(cases):
    plain, blank = (read(cases / "na-means-missing.csv", zero=zero) for zero in ((), "blank"))
    assert np.isnan(plain.abundances).any()
    pd.testing.assert_frame_equal(blank.to_frame(), plain.to_frame())


@pytest.mark.parametrize("mark", ["NaN", "n/a", "-", "?"])
def test_each_mark_means_only_itself_and_never_a_covariate_of_zero(mark):
    text = f"t;a;heat\n0;{mark};{mark}\n1;;\n2;null;4\n3;-9;-9\n4;7;5\n".encode()
    for zero, expected in [(mark, [0, np.nan]), ("blank", [np.nan, 0])]:
        stream = read(text, zero=zero, missing=-9, covariates="heat")
        np.testing.assert_equal(stream.abundances[:, 0], [*expected, np.nan, np.nan, 7])
        np.testing.assert_equal(stream.covariate_values[:, 0], [np.nan, np.nan, 4, np.nan, 5])


@pytest.mark.parametrize(("option", "value"), [("missing", np.nan), ("zero", 0)])
@pytest.mark.parametrize(
    "text",
    [
        "time,plot,a\n997,999,4\n998,999,999\n999,999,6\n1000,999,2\n",
        "day\tplot\tspecies\tn\n0\t999\ta\t4\n333\t999\ta\t999.0\n666\t999\ta\t6\n999\t999\ta\t2\n",
    ],
)
def test_a_code_leaves_times_and_labels_alone(text, option, value):
    frame = read(text.encode(), **{option: 999}).to_frame()
    assert 999 in frame["time"].tolist()
    assert set(frame["replicate"]) == {999}
    np.testing.assert_equal(frame["a"].to_numpy(), [4, value, 6, 2])


def test_a_code_far_from_every_time_is_still_a_missing_time(table):
    stream = read(table() + b"-999,5,6\n", missing=-999)
    assert len(stream) == 10
    assert "1 row " in said(stream, "untimed-rows")


@pytest.mark.parametrize("name", ["NA", "null", "-", "nan"])
def test_a_label_is_text(table, counts, name):
    sites = table("year,site,hare,lynx", f"{{year}},{name},{{h}},{{l}}\n{{year}},EU,{{l}},{{h}}")
    assert read(sites, zero=name).to_frame()["replicate"].unique().tolist() == [name, "EU"]
    assert read(sites, where=f"site={name}").abundances.tolist() == counts
    long = table("year,species,n", f"{{year}},{name},{{h}}\n{{year}},lynx,{{l}}")
    assert read(long).species == (name, "lynx")
    files = [table("year,site,hare", f"{{year}},{site},{{h}}") for site in (name, "EU")]
    assert len(read(files).spans) == 2


def test_codes_are_replaced_before_repeats_are_merged():
    text = b"t,a\n0,4\n0,999\n1,6\n1,NA\n2,5\n"
    assert read(text, missing=999, zero="NA", repeats="mean").abundances[:, 0].tolist() == [4, 3, 5]
