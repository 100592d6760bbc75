"""Negative values, logarithms and sampling effort."""

import numpy as np
import pytest

from inference.reading import read
from tests.inference.remarks import codes, said


def test_negative_values_are_counted_and_settled(cases):
    with pytest.raises(ValueError, match=r"line 2.* 3 of the 50 values.*--negative zero") as asked:
        read(cases / "od.csv")
    assert "standardised" not in str(asked.value)
    zero, missing = (read(cases / "od.csv", negative=how) for how in ("zero", "missing"))
    assert zero.abundances[:2].tolist() == [[0, 0.002], [0, 0]]
    assert np.isnan(missing.abundances).sum() == 3
    assert "3 of the 50 values" in said(zero, "negatives")
    assert not zero.warnings


def test_half_negative_looks_standardised(walks):
    scores = ((walks - walks.mean()) / walks.std()).to_csv(sep=";", decimal=",").encode()
    with pytest.raises(ValueError, match="standardised or logged"):
        read(scores)
    assert "standardised" in codes(read(scores, negative="zero"))
    unit = (walks - walks.min()) / (walks.max() - walks.min())
    assert "rescaled" in codes(read(unit))


def test_logarithms_are_undone(cases, answered, terms):
    stream = answered(cases / "logged.csv", "look like logarithms.*--scale log10")
    truth = [1, -2e-7, -4e-5, -0.6, 1.5e-6]
    np.testing.assert_allclose(terms(stream)[:5], truth, rtol=0.05)


@pytest.mark.parametrize(
    ("heading", "function"),
    [
        ("ln({})", np.log),
        ("{}_log2", np.log2),
        ("Log10{}", np.log10),
        ("{} [lg KBE/ml]", np.log10),
        ("log10({} + 1)", lambda x: np.log10(x + 1)),
        ("log1p_{}", np.log1p),
        ("log {}", np.log10),
    ],
)
def test_spellings_of_a_logarithm(walks, answered, heading, function):
    logs = function(walks).rename(columns=heading.format)
    np.testing.assert_allclose(answered(logs, "logarithms").abundances, walks)
    np.testing.assert_allclose(read(logs, scale="linear").abundances, logs)


def test_logarithms_in_a_long_table_a_row_of_units_or_one_column(walks, answered):
    logs = np.log10(walks)
    long = logs.reset_index().melt("Tag", var_name="Art", value_name="log10 cells")
    units = logs.to_csv().replace("\n", "\nd" + ",log10(n/ml)" * 3 + "\n", 1).encode()
    mixed = walks.assign(Milbe=logs["Milbe"]).rename(columns={"Milbe": "log10 Milbe"})
    for source in (long, units, mixed):
        np.testing.assert_allclose(answered(source, "logarithms").abundances, walks)


def test_a_zero_stays_zero_when_logs_are_undone():
    stream = read(b"t,a\n0,1.5\n1,ND\n2,-Inf\n3,2\n4,-1\n", scale="log10", zero="ND")
    np.testing.assert_allclose(stream.abundances[:, 0], [10**1.5, 0, 0, 100, 0.1])


def test_values_outrank_a_name_with_log(walks):
    for names in (["log beetle", "loggerhead", "LN"], ["calanoid_lg", "logperch", "lg"]):
        table = walks / 100 if "lg" in names else walks
        assert read(table.set_axis(names, axis=1)).species == tuple(names)


def test_effort_is_asked_about_and_divided_by(cases, answered, terms):
    stream = answered(cases / "traps.csv", "looks like sampling effort.*--effort ntraps")
    assert stream.species == ("vole", "weasel")
    np.testing.assert_allclose(terms(stream)[:5], [1, -1e-4, -1e-3, -0.6, 3e-4], rtol=0.2)
    assert "--effort ntraps" in said(
        read(cases / "traps.csv", species="vole,weasel"), "changing-effort"
    )


@pytest.mark.parametrize(
    "name", ["Trap nights", "hauls", "hours searched", "Fangaufwand", "No. of nets", "km", "q"]
)
def test_names_and_values_of_effort(walks, answered, name):
    effort = np.resize([40, 40, 10, 80, 25, 40, 60], len(walks))
    caught = walks.mul(effort / 40, axis=0).assign(**{name: effort})
    np.testing.assert_allclose(answered(caught, "effort").abundances, walks)


def test_effort_in_a_long_table_and_a_visit_without_any(walks):
    effort = np.resize([2.0, 1, 4, 2], len(walks))
    effort[5] = 0
    wide = walks.mul(effort / 2, axis=0).assign(effort=effort).reset_index()
    long = wide.melt(["Tag", "effort"], var_name="species", value_name="catch")
    assert "--effort effort" in said(read(long), "changing-effort")
    stream = read(long, effort="effort")
    np.testing.assert_allclose(stream.abundances, walks.drop(5).reindex(walks.index))
    assert "1 row with no 'effort'" in said(stream, "no-effort")


def test_hours_may_be_effort(walks):
    stream = read(walks.assign(hours=np.resize([4, 9, 2, 3], len(walks))))
    assert stream.species == tuple(walks)
    assert "--effort hours" in said(stream, "changing-effort")
