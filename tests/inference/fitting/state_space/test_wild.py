"""The odd count that all the others contradict."""

from pathlib import Path

import numpy as np
import pytest

from inference import StateSpace, backtest, fit, forecast, read

CASES = Path(__file__).parents[1] / "cases"
KEEP = StateSpace(discount_outliers=False)


def spoilt(table, row, species, factor):
    table = table.copy()
    table.loc[row, species] *= factor
    return table


def band_width(result):
    table = forecast(result, 3).table
    return np.log(table["upper"] / table["lower"]).mean()


def test_a_slipped_digit_is_named_and_decides_nothing():
    result = fit(read(CASES / "typo.csv"), method="state-space")
    assert result.discounted[["time", "species"]].to_numpy().tolist() == [[15, "prey"]]
    (choice,) = (each for each in result.chosen if each.code == "discount_outliers")
    assert "prey" in choice and " 15 " in choice
    assert not result.warnings
    table = read(CASES / "typo.csv").to_frame()
    mended = fit(spoilt(table, 30, "prey", np.nan), method="state-space")
    np.testing.assert_allclose(result.interactions, mended.interactions)


@pytest.mark.parametrize("form", ["gompertz", "glv"])
@pytest.mark.parametrize(
    ("row", "species", "factor"),
    [(40, ["a"], 100), (78, ["b"], 0.01), (1, ["a"], 100), (30, ["a", "b"], 0.03)],
)
def test_one_bad_row_moves_neither_terms_nor_forecasts(strangers, form, row, species, factor):
    table = strangers(80, 2, 1, error=0.1)
    clean, bad = (
        fit(each, form=form, method="state-space")
        for each in (table, spoilt(table, row, species, factor))
    )
    assert bad.discounted["species"].tolist() == species and (bad.discounted["time"] == row).all()
    terms = clean.table
    assert (
        abs(bad.table["estimate"] - terms["estimate"]) < (terms["upper"] - terms["lower"]) / 4
    ).all()
    assert band_width(bad) == pytest.approx(band_width(clean), rel=0.1)
    ahead = [forecast(each, 3).table["forecast"] for each in (bad, clean)]
    np.testing.assert_allclose(*ahead, rtol=0.1)


def test_it_can_be_kept_and_then_widens_the_band(strangers):
    table = spoilt(strangers(80, 2, 1, error=0.1), 40, "a", 100)
    kept, discounted = fit(table, form="gompertz", method=KEEP), fit(table, form="gompertz")
    assert kept.discounted.empty and band_width(kept) > 1.15 * band_width(discounted)
    assert backtest(discounted).coverage > 0.85


def test_a_wild_whole_count_is_found(strangers):
    table = strangers(80, 2, 2, level=2.5, error=0)
    table[["a", "b"]] = np.random.default_rng(0).poisson(table[["a", "b"]])
    result = fit(spoilt(table, 20, "b", 100), form="gompertz", observation="counts")
    assert result.discounted["time"].tolist() == [20]


def test_a_lasting_change_and_the_last_count_are_not_wild(strangers):
    table = strangers(80, 2, 1, error=0.05)
    for rows in (slice(40, None), 79):
        assert fit(spoilt(table, rows, "a", 0.02), form="gompertz").discounted.empty


def test_leaving_a_value_out_earns_no_better_aic_than_a_sound_one(strangers):
    table = strangers(80, 2, 1, error=0.1)
    clean, bad = (fit(each, form="gompertz") for each in (table, spoilt(table, 40, "a", 100)))
    assert bad.aic > clean.aic + 10


def test_sound_tables_lose_nothing(strangers):
    assert all(fit(strangers(40, 3, seed), form="gompertz").discounted.empty for seed in range(20))
