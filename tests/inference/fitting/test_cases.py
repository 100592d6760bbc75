"""Tables as people have them. Each is followed by one of the same kind that is made differently."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import Priors, StateSpace, Status, Stream, Topology, backtest, fit, read
from inference.fitting import fit_as_given
from odes import GLV

CASES = Path(__file__).parent / "cases"
regressions = pytest.mark.parametrize("method", ["difference", "log"])
every_method = pytest.mark.parametrize("method", ["difference", "log", "trajectory"])
and_the_default = pytest.mark.parametrize("method", ["difference", None])
RIVALS = GLV(("yeast", "mould"), [0.5, 0.4], [[-5e-7, -1e-7], [-1e-7, -8e-7]])


def case(name, **options):
    return read(CASES / f"{name}.csv", **options)


def terms(result):
    return result.table["estimate"].to_numpy()


def true_terms(glv):
    return np.column_stack([glv.growth, glv.interactions]).ravel()


def held_by_intervals(result, truth):
    return ((result.table["lower"] <= truth) & (truth <= result.table["upper"])).sum()


def codes(result):
    return {each.code for each in result.remarks}


def the_warning(result, code):
    (warning,) = result.warnings
    assert warning.code == code
    return warning


def spells(glv, starts, times, period):
    """One run from each start, ``period`` after the last."""
    runs = [glv.integrate(start, times + n * period) for n, start in enumerate(starts)]
    return pd.concat(runs, ignore_index=True)


def test_a_competitive_exclusion_is_valid():
    bare, result = fit(case("exclusion")), fit(case("exclusion"), method="difference")
    for each in (bare, result):
        assert (each.valid, each.warnings) == (True, ())
        assert each.notes[-1].code == "died-out" and "loser" in each.notes[-1]
    assert terms(result) == pytest.approx([0.9, -0.00225, -0.0012, 0.7, -0.003, -0.0028], rel=0.03)


@every_method
def test_a_predator_that_starves_is_valid(method):
    web = GLV(("alga", "rotifer"), [1, -0.9], [[-1e-3, -0.01], [5e-4, -1e-4]])
    table = web.integrate([200, 80], np.arange(0, 30, 0.2))
    result = fit(table.assign(rotifer=table["rotifer"].where(lambda x: x > 0.05, 0)), method=method)
    assert (result.valid, result.warnings) == (True, ())
    assert result.notes[-1].code == "died-out" and "rotifer" in result.notes[-1]
    assert result.growth == pytest.approx(web.growth, rel=0.02)


@pytest.mark.parametrize("rows", [66, 60])
def test_a_summer_visitor_has_not_died_out(rows):
    result = fit(case("visitor").head(rows))
    assert result.valid
    assert "died-out" not in codes(result)


def test_nor_has_a_bloom_that_is_a_little_late(counted):
    blooms = counted["owl"].where(counted.index.isin([0, 1, 2, 12, 13, 14, 25, 26, 27]), 0)
    result = fit(counted.assign(owl=blooms))
    assert result.valid
    assert "died-out" not in codes(result)


@pytest.mark.parametrize("method", ["difference", "log", "trajectory", None])
def test_only_the_terms_between_species_that_never_meet_are_blank(method):
    result = fit(case("pairs"), method=method)
    assert result.valid
    assert "never meet are blank: b and c." in str(result)
    with pytest.raises(ValueError, match="never meet"):
        _ = result.glv
    assert not fit_as_given(case("pairs"), method=result.method).valid
    expected = [0.7, -0.0006, -0.0014, np.nan, 0.6, -0.0004, np.nan, -0.0012]
    assert terms(result)[4:] == pytest.approx(expected, rel=0.03, nan_ok=True)
    assert result.table["lower"].isna().tolist() == np.isnan(terms(result)).tolist()
    assert "+ ? c" in str(result)
    assert fit(case("pairs"), method=method, priors=Priors(forbidden=[("b", "c")])).valid


def test_so_are_those_of_shens_protists(shared):
    result = fit(read(shared / "data/communities/shen_protists.csv", species="Colp,Para,Spiro"))
    blank = result.table.query("estimate != estimate")[["species", "source"]]
    assert result.valid and blank.values.tolist() == [["Para", "Spiro"], ["Spiro", "Para"]]


def test_monocultures_determine_nothing_between_them_nor_a_dose_never_given():
    starts = {"one": [1e4, 0], "other": [0, 2e4]}
    runs = [
        RIVALS.integrate(x, np.arange(0, 20, 0.25)).assign(replicate=n) for n, x in starts.items()
    ]
    table = pd.concat(runs, ignore_index=True)
    table["salt"] = np.where(table["mould"] > 0, np.sin(table["time"]), 0)
    result = fit(Stream(table, covariates=["salt"]), method="log")
    assert "salt is zero whenever yeast is present" in result.problem
    expected = [0.5, -5e-7, np.nan, np.nan, 0.4, np.nan, -8e-7]
    assert terms(result)[:-1] == pytest.approx(expected, rel=0.01, nan_ok=True)
    assert "never meet are blank: yeast and mould" in str(result)
    with pytest.raises(ValueError, match="no equations: salt"):
        _ = result.glv


def test_an_inoculation_is_no_growth_by_default_and_else_is_named_and_can_be_cut():
    stream = case("invader")
    warning = the_warning(fit(stream, method="difference"), "jumps")
    assert "line 22 (day 10)" in warning and "cut=[10]" in warning
    mended = fit(stream, method="difference", cut=[10])
    for result in (fit(stream), mended, fit(stream, method="log")):
        assert not result.warnings
        assert terms(result)[3:] == pytest.approx([1.2, -0.6, -1.2], rel=0.02)


@every_method
def test_daily_transfers_are_named(method):
    result = fit(case("transfers", species="a,b"), method=method)
    assert "cut=[24,48,72]" in " ".join(result.warnings)


@every_method
def test_a_harvest_of_half_is_named_and_the_advice_gives_the_true_terms(method):
    runs, start = [], [2e4, 5e4]
    for week in range(5):
        run = RIVALS.integrate(start, np.arange(15) / 2 + 7 * week)
        runs.append(run[:-1])
        start = run.iloc[-1][list(RIVALS.species)].to_numpy() / 2
    table = pd.concat(runs, ignore_index=True)
    assert "cut=[7,14,21,28]" in the_warning(fit(table, method=method), "jumps")
    result = fit(table, method=method, cut=[7, 14, 21, 28])
    assert not result.warnings
    assert terms(result) == pytest.approx(true_terms(RIVALS), rel=0.03)
    assert backtest(result).scores["error"][0] < 0.01


@every_method
def test_a_slipped_digit_is_named(method):
    warning = the_warning(fit(case("typo"), method=method), "stray-values")
    assert "of prey" in warning
    assert "line 32 (day 15)" in warning
    assert "cut=[15,15.5]" in warning
    mended = fit(case("typo"), method=method, cut=[15, 15.5])
    assert mended.growth == pytest.approx([1, -0.6], rel=0.05)


@regressions
def test_so_are_a_lost_digit_and_a_doubled_count_in_a_noisy_series(buffeted, method):
    table = buffeted(1, 150)[0].to_frame()
    table.loc[[40, 99], "predator"] *= [0.1, 3]
    warning = the_warning(fit(table, method=method), "stray-values")
    assert "data row 41 (time 40), data row 100" in warning


def test_a_count_that_was_entered_as_zero_is_named(buffeted):
    table = buffeted(1, 100)[0].to_frame()
    table.loc[30, "prey"] = 0
    assert "data row 31" in the_warning(fit(table, method="difference"), "stray-values")


@pytest.mark.parametrize("kind", ["buffeted", "whole", "counted", "exact"])
def test_by_default_such_a_zero_is_discounted(buffeted, counted, exact, kind):
    noisy = buffeted(1, 100)[0].to_frame()
    whole = noisy.assign(prey=(200 * noisy["prey"]).round())
    table = {"buffeted": noisy, "whole": whole, "counted": counted, "exact": exact}[kind]
    name, row = ("prey", 30) if "prey" in table else ("vole", 20)
    result, blank = (
        fit(table.assign(**{name: table[name].mask(table.index == row, value)}))
        for value in (0, np.nan)
    )
    assert result.discounted[["time", "species"]].values.tolist() == [[table["time"][row], name]]
    assert terms(result) == pytest.approx(terms(blank))
    assert "discount_outliers" in codes(result) - codes(blank)


def test_but_not_a_zero_where_the_species_is_scarcest(counted):
    lowest = counted["vole"][1:-1].idxmin()
    result = fit(counted.assign(vole=counted["vole"].mask(counted.index == lowest, 0)))
    assert result.discounted.empty and "below-detection" in codes(result)


@pytest.mark.parametrize(("row", "factor", "cut"), [(99, 10, 99), (0, 1 / 3, 1)])
def test_a_wild_first_or_last_row_does_not_decide_the_fit(buffeted, pair, row, factor, cut):
    table = buffeted(1, 100)[0].to_frame()
    assert "cut" not in codes(fit(table))
    table.loc[row, "prey"] *= factor
    result = fit(table)
    assert {each.option: each.value for each in result.chosen}["cut"] == (cut,)
    assert not result.warnings and held_by_intervals(result, true_terms(pair)) == 6
    kept = fit(table, method=StateSpace(discount_outliers=False))
    assert f"cut=[{cut}]" in the_warning(kept, "jumps")
    assert held_by_intervals(kept, true_terms(pair)) < 6


def test_the_command_shows_the_fit_error_and_warns_on_the_terminal_and_in_json(foodweb):
    run = foodweb("fit", CASES / "typo.csv", "--method", "difference")
    assert re.search(r"prey .* 0\.9[67]\d*\s+predator .* 0\.3[56]", run.out)
    assert "line 32" in run.err
    document = json.loads(foodweb("fit", CASES / "typo.csv", "--json").out)
    assert document["warnings"] == [] and [each["time"] for each in document["discounted"]] == [15]
    told = json.loads(foodweb("fit", CASES / "typo.csv", "--method", "log", "--json").out)
    assert "stray-values" in told["codes"] and "line 32" in told["warnings"][0]
    assert not json.loads(foodweb("fit", CASES / "typo.csv", "--cut", "15,15.5", "--json").out)[
        "warnings"
    ]


def test_a_season_in_months_is_refused_where_time_is_in_days():
    with pytest.raises(ValueError, match=r"time is in days and a year is 365\.25"):
        fit(case("monthly"), method="log", season=12)
    assert not fit(case("monthly"), method="log", season=365.25).warnings


@pytest.mark.parametrize(
    ("step", "period", "words"),
    [(7, 52, "samples in a year"), (1 / 12, 365, "longer than the series")],
)
def test_other_seasons_in_the_wrong_unit_are_named(buffeted, step, period, words):
    table = buffeted(1, 200)[0].to_frame()
    (warning,) = fit(table.assign(time=table["time"] * step), season=period).warnings
    assert words in warning


@pytest.mark.parametrize("method", ["difference", "log", "trajectory", None])
def test_a_link_required_backwards_is_obeyed_and_contradicted(method):
    result = fit(case("cycle"), method=method, priors=Priors(required=[("predator", "prey")]))
    assert result.interactions[0, 1] >= 0 >= result.interactions[1, 0]
    assert "the effect of predator on prey is -0.04" in the_warning(result, "contradicted-priors")
    right = Priors(required=[("prey", "predator")], roles={"prey": "plant", "predator": "animal"})
    assert not fit(case("cycle"), method=method, priors=right).warnings


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        (Priors(forbidden=[("vole", "owl")]), "the effect of vole on owl is +0.1"),
        (Priors(roles={"owl": "plant"}), "the effect of vole on owl is +0.1"),
        (Priors(signs={("grass", "vole"): 1}), "the effect of vole on grass is -0.2"),
    ],
)
def test_other_wrong_priors_are_contradicted(exact, priors, words):
    warning = the_warning(fit(exact, method="log", priors=priors), "contradicted-priors")
    assert words in warning.replace("+0.0999", "+0.1")


def test_the_fit_that_tests_a_prior_takes_a_cut_series_for_one_site(counted, monkeypatch):
    against = -int(np.sign(fit(counted, cut=[10]).interactions[0, 2]))
    replicates, estimate = [], StateSpace.estimate

    def watched(self, stream, model):
        replicates.append(len(stream.spans))
        return estimate(self, stream, model)

    monkeypatch.setattr(StateSpace, "estimate", watched)
    assert fit(counted, priors=Priors(signs={("grass", "owl"): against}), cut=[10]).remarks
    assert replicates == [1, 1]


def test_a_required_link_is_added_to_the_topology(exact):
    result = fit(exact, Topology([("grass", "vole")]), priors=Priors(required=[("vole", "owl")]))
    assert result.topology.links == (("grass", "vole"), ("vole", "owl"))
    assert result.interactions[2, 1] == pytest.approx(0.1, rel=0.02)


def test_a_dose_is_held_until_the_next_sample(foodweb):
    command = "fit", CASES / "dosed.csv", "--covariates", "antibiotic", "--method", "trajectory"
    document = json.loads(foodweb(*command, "--json").out)
    assert [each["value"] for each in document["chosen"]] == [["antibiotic"]]
    told, ramped = (
        json.loads(foodweb(*command, "--hold-covariates", held, "--json").out)
        for held in ("antibiotic", "none")
    )
    assert told["terms"] == document["terms"] != ramped["terms"]
    assert told["chosen"] == ramped["chosen"] == []
    assert not document["warnings"]
    found = [term["estimate"] for term in document["terms"]]
    assert found == pytest.approx([0.6, -0.6, -0.1, -1, 0.5, -0.1, -0.5, 0.3], abs=1e-3)


@every_method
def test_so_can_a_light_that_is_noted_only_when_it_is_switched(pair, method):
    runs, start = [], [2, 0.5]
    for spell, light in enumerate([0, 2, 1, 0, 2, 0]):
        lit = GLV(pair.species, pair.growth + light * np.array([0.1, -0.05]), pair.interactions)
        run = lit.integrate(start, np.arange(17) / 2 + 8 * spell)
        runs.append(run[:-1].assign(light=[light, *[np.nan] * 15]))
        start = run.iloc[-1][list(pair.species)].to_numpy()
    stream = Stream(pd.concat(runs), covariates=["light"])
    result = fit(stream, method=method, hold_covariates=["light"])
    assert terms(result)[[3, 7]] == pytest.approx([0.1, -0.05], abs=1e-3)


def test_the_equations_at_the_means_do_not_depend_on_a_covariate_s_zero(counted):
    warmth = np.sin(counted["time"])
    centred, celsius = (
        fit(Stream(counted.assign(warmth=warmth + zero), covariates=["warmth"])) for zero in (0, 18)
    )
    assert centred.glv_at_means.growth == pytest.approx(celsius.glv_at_means.growth)
    assert centred.glv.growth != pytest.approx(celsius.glv.growth)


@pytest.mark.parametrize("method", ["difference", "log", "trajectory", None])
def test_yearly_generations_are_sent_to_the_ricker_form(method):
    assert "ricker" in the_warning(fit(case("yearly"), method=method), "discrete-generations")


@and_the_default
def test_so_is_one_chaotic_species_but_not_a_cycle_that_is_sampled_seldom(method):
    moths = [300.0]
    for kick in np.random.default_rng(0).normal(0, 0.1, 40):
        moths.append(moths[-1] * np.exp(2.9 * (1 - moths[-1] / 1000) + kick))
    table = pd.DataFrame({"time": range(41), "moth": moths})
    assert "ricker" in the_warning(fit(table, method=method), "discrete-generations")
    cycle = GLV(("prey", "predator"), [1, -1], [[0, -1], [1, 0]])
    assert not fit(cycle.integrate([1.3, 1], np.arange(60) * 2.2), method=method).warnings


@every_method
def test_every_method_leaves_out_the_winters(method):
    result = fit(case("summers"), method=method)
    assert "Left out 7 steps over 5 times the median length." in result.notes
    truth = np.array([0.0714, -7.14e-5, -7.14e-4, -0.0429, 2.14e-4, 0])
    assert terms(result)[:5] == pytest.approx(truth[:5], rel=0.04)
    assert held_by_intervals(result, truth) >= 5


@every_method
def test_and_the_nights_of_a_culture_that_is_set_up_each_morning(method):
    table = spells(RIVALS, [[1e4, 3e5], [6e5, 2e4], [5e4, 5e4]], np.arange(0, 9, 0.5), 24)
    result = fit(table, method=method)
    assert "Left out 2 steps over 5 times the median length." in result.notes
    assert terms(result) == pytest.approx(true_terms(RIVALS), rel=0.02)


def test_a_row_for_each_event_is_too_uneven_only_for_the_difference_method():
    assert the_warning(fit(case("row-per-event"), method="difference"), "uneven-steps")
    result, bare = fit(case("row-per-event"), method="log"), fit(case("row-per-event"))
    assert not result.warnings and "uneven-steps" not in codes(bare)
    for each in (result, bare):
        assert held_by_intervals(each, np.array([1, -0.005, -0.02, -0.6, 0.01, 0])) == 6


def test_so_are_recounts_a_moment_later_but_not_if_the_counts_are_exact(chain):
    times = np.sort([*np.arange(0, 20, 0.25), 3.001, 7.501, 12.251])
    table = chain.integrate([16, 2, 3], times)
    assert not fit(table, method="difference").warnings and not fit(table).warnings
    table[list(chain.species)] *= np.random.default_rng(0).lognormal(0, 0.03, (len(times), 3))
    assert "3 very short" in the_warning(fit(table, method="difference"), "uneven-steps")
    bare = fit(table)
    assert not bare.warnings and held_by_intervals(bare, true_terms(chain)) >= 11


@regressions
def test_plots_of_unequal_area_disagree_by_their_scale(method):
    warning = the_warning(fit(case("sites"), method=method), "replicates-scaled")
    assert "1 in replicate A, 3.03 in replicate B, 10 in replicate C" in warning
    for site in case("sites").replicates():
        assert fit(site, method="log").growth == pytest.approx([1, -0.6], rel=0.25)


def test_treatments_disagree_by_their_growth(pair):
    richer = GLV(pair.species, [0.6, -0.05], pair.interactions)
    runs = {"poor": pair, "rich": richer}
    times = np.arange(0, 30, 0.5)
    table = pd.concat(
        [glv.integrate([2, 0.5], times).assign(replicate=n) for n, glv in runs.items()]
    )
    warning = the_warning(fit(table, method="log"), "replicates-disagree")
    assert "prey these growth terms: 0.3 in replicate poor, 0.6" in warning


def test_replicates_of_one_web_agree(buffeted):
    runs = [run.to_frame().assign(replicate=n) for n, run in enumerate(buffeted(8, 60))]
    assert not fit(pd.concat(runs)).warnings


def test_species_counted_on_alternate_days():
    truth = [1, -0.002, -0.04, -0.6, 0.015, 0]
    assert terms(fit(case("alternate"), method="trajectory")) == pytest.approx(truth, abs=1e-4)
    rough = fit(case("alternate"), method="log")
    assert rough.growth == pytest.approx([1, -0.6], rel=0.15)
    assert "interpolated" in rough.notes[0]
    assert rough.caveats[-1].code == "sparse-samples"
    bare = fit(case("alternate"))
    assert terms(bare) == pytest.approx(truth, abs=1e-3) and not bare.warnings


@every_method
def test_three_species_counted_in_turn(chain, method):
    table = chain.integrate([16, 2, 3], np.arange(0, 20, 0.08))
    for turn, name in enumerate(chain.species):
        table[name] = table[name].where(table.index % 3 == turn)
    assert terms(fit(table, method=method)) == pytest.approx(true_terms(chain), abs=0.01)


@regressions
def test_rare_species_cost_the_common_ones_no_rows(method):
    result = fit(case("rare-wide"), method=method)
    assert (result.valid, result.rows) == (True, 120)
    assert result.estimate.used.tolist() == [119, 119, 22, 21]
    links = result.table.set_index(["species", "source"])
    assert links.loc[("alga", "flea"), "upper"] < 0 < links.loc[("flea", "alga"), "lower"]


def test_a_species_counted_twice_is_named_as_what_costs_the_rows(exact):
    result = fit(exact.assign(owl=exact["owl"].where(exact.index < 2)))
    assert result.status is Status.TOO_SHORT
    assert "owl is counted in only 2 of 80 rows" in result.problem


@every_method
def test_no_fit_is_valid_on_shares(counted, method):
    counts = counted.set_index("time")
    for shares in (case("percent"), counts.div(counts.sum(axis=1), axis=0).reset_index()):
        result = fit(shares, method=method)
        assert result.status is Status.SHARES
        assert str(result).count("shares of a total, not abundances") == 1
    assert fit(case("absolute")).valid


def test_a_sharp_crash_is_no_outlier_nor_is_a_burst_of_counted_births(buffeted):
    table = buffeted(1, 100)[0].to_frame()
    crash = np.exp(np.cumsum(np.pad([-0.7, -2, -1], (50, 47))))
    assert not fit(table.assign(prey=table["prey"] * crash), method="log").warnings
    burst = table.assign(prey=table["prey"] * np.where(table.index, 3, 1))
    assert "data row 2 " in the_warning(fit(burst, method="difference"), "jumps")
    counts = {"prey.births": burst["prey"].diff().fillna(0) + 1, "prey.deaths": 1}
    assert not fit(burst.assign(**counts), method="difference").warnings
    assert not codes(fit(burst.assign(**counts))) & {"jumps", "cut"}


def well_inside_their_intervals(result):
    table = result.table
    return ((table["estimate"] - table["lower"]) / (table["upper"] - table["lower"])).between(
        0.1, 0.9
    )


def test_no_estimate_of_lake_washington_lies_on_an_end_of_its_interval(shared):
    path, species = shared / "data/communities/lake_washington.csv", "Bluegreens,Daphnia,Diatoms"
    result = fit(read(path, species=species, covariates="Temp,TP"), form="gompertz")
    assert well_inside_their_intervals(result).all()


def test_nor_does_one_that_is_much_shrunk():
    logs = np.random.default_rng(0).normal(3, 0.4, (30, 7))
    result = fit(pd.DataFrame(np.exp(logs), columns=list("abcdefg")).assign(time=range(30)))
    assert "shrunk" in codes(result) and well_inside_their_intervals(result).all()


def test_a_season_that_its_covariate_lags_is_not_taken_for_interaction():
    rng, phase = np.random.default_rng(0), 2 * np.pi * np.arange(120) / 12
    logs = np.zeros((120, 2))
    for row in range(1, 120):
        light = np.sin(phase[row] + np.array([1.2, 0.2]))
        logs[row] = 0.5 * logs[row - 1] + 0.4 * light + rng.normal(0, 0.1, 2)
    table = pd.DataFrame(50 * np.exp(logs), columns=["moss", "mite"]).assign(
        date=pd.date_range("2010-01-15", periods=120, freq="MS"),
        warmth=np.sin(phase - 0.5) + rng.normal(0, 0.2, 120),
    )
    bare, blind = (
        fit(table, covariates="warmth", form="gompertz", season=season).table.query(
            "term == 'interaction' and species != source and lower * upper > 0"
        )
        for season in (None, "none")
    )
    assert bare.empty and not blind.empty
