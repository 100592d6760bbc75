"""What a fit decides when it is given no options, and how it says so."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inference import Priors, StateSpace, Stream, Topology, fit, read
from inference.fitting import fit_as_given
from inference.fitting.state_space import estimator
from inference.showing.remarks import in_python
from scenarios import write_report

CASES = Path(__file__).parent / "cases"


def chosen(result):
    return {each.option: each.value for each in result.chosen}


def test_errors_and_gaps_get_the_state_space_method(counted, exact):
    gappy = exact.assign(owl=exact["owl"].where(exact.index % 9 > 0))
    for table in (counted, gappy):
        result = fit(table)
        assert chosen(result)["method"] == "state-space"
        assert result.interactions == pytest.approx(fit(table, method="state-space").interactions)


def test_small_errors_about_an_equilibrium_are_not_taken_for_exact_counts():
    counts = np.random.default_rng(0).lognormal(5, 0.01, 60)
    assert fit(Stream(pd.DataFrame({"time": range(60), "moss": counts}))).method == "state-space"


def test_exact_streams_keep_the_difference_method(exact, counted, chain):
    events = {f"{name}.{kind}": 1 for name in chain.species for kind in ("births", "deaths")}
    for table in (exact, counted.assign(**events)):
        assert chosen(fit(table)) == {"method": "difference"}
    uneven = counted.assign(**events, time=counted["time"] - 0.49 * (counted.index % 4 == 1))
    assert fit(uneven).method == "log"


def test_a_table_that_is_too_large_or_too_short_gets_a_regression(counted, monkeypatch):
    short = fit(counted[::8][["time", "vole"]].head(4))
    assert (short.valid, chosen(short)) == (True, {"method": "difference"})
    monkeypatch.setattr(estimator, "MAX_WORK", 1e3)
    assert fit(counted).method == "log"
    assert (
        fit(counted.assign(owl=counted["owl"].where(counted.index > 0, 0))).method == "difference"
    )
    with pytest.raises(ValueError, match="too many for a state-space fit"):
        fit(counted, method="state-space")


def test_a_culture_that_dwindles_to_none_is_fitted_as_counts():
    result = fit(read(CASES / "exclusion.csv"))
    assert chosen(result) == {"method": "state-space", "observation": "counts"}
    truth = [0.9, -0.00225, -0.0012, 0.7, -0.003, -0.0028]
    assert result.table["estimate"].tolist() == pytest.approx(truth, rel=0.2)


def test_a_switch_is_held_but_a_measurement_is_not(counted):
    table = counted.assign(lamp=counted.index // 10 % 2, heat=np.sin(counted["time"]))
    result = fit(table, method="log", covariates=["lamp", "heat"])
    assert chosen(result) == {"hold_covariates": ("lamp",)}
    assert not fit_as_given(result.stream).chosen


@pytest.mark.usefixtures("unrendered")
def test_each_choice_is_stated_once_wherever_it_is_shown(foodweb, tmp_path):
    (choice,) = json.loads(foodweb("fit", "hare-lynx", "--json").out)["chosen"]
    assert (choice["option"], choice["value"]) == ("method", "state-space")
    printed = " ".join(foodweb("fit", "hare-lynx", "--out", tmp_path).out.split())
    for text in (printed, (tmp_path / "report.html").read_text(), str(fit(read("hare-lynx")))):
        assert text.count(choice["reason"]) == 1
    other = json.loads(foodweb("fit", "hare-lynx", *choice["overrule"].split(), "--json").out)
    assert (other["method"], other["chosen"]) == ("difference", [])


def test_a_web_that_was_found_is_the_web_to_fit(foodweb, counted, tmp_path):
    def effects(text, *options):
        (tmp_path / "links.csv").write_text(text)
        command = "fit", tmp_path / "t.csv", "--method", "log", "--links", tmp_path / "links.csv"
        terms = json.loads(foodweb(*command, *options, "--json").out)["terms"]
        return sum(term["source"] not in ("", term["species"]) for term in terms)

    counted.to_csv(tmp_path / "t.csv", index=False)
    ours = "resource,consumer,found_probability\n"
    assert effects(f"{ours}grass,vole,0.99\n") == 2
    assert effects(f"{ours}grass,vole,0.99\n", "--no-self") == 2
    assert effects(f"{ours}grass,vole,0.99\n", "--all-pairs") == 6
    assert effects("resource,consumer\ngrass,vole\n") == 6


@pytest.mark.parametrize(
    ("advice", "python"),
    [
        ("Use --form ricker; or --cut, if", "Use form='ricker'; or cut=…, if"),
        ("give --cut 10,15.5.", "give cut=[10,15.5]."),
        ("--season 365.25. Or --season 1y", "season=365.25. Or season='1y'"),
        ("with --alone 1,2.", "with alone='1,2'."),
        ("--total COL, or --scale linear", "total=…, or scale='linear'"),
        ("--alone made 2; --effort 'net size'.", "alone=… made 2; effort='net size'."),
        ("--zero 0, --where run=0.3; --where kept", "zero='0', where='run=0.3'; where=… kept"),
        ("“foodweb discover” tests", "discover(…) tests"),
        ("give --traits", "give priors=read_priors(traits=…)"),
        ("“foodweb plan --season 1y” x--y", "“foodweb plan --season 1y” x--y"),
    ],
)
def test_advice_is_put_into_python(advice, python):
    assert in_python(advice) == python


def test_a_streams_notes_and_a_fits_problem_advise_in_python():
    counts = np.random.default_rng(0).poisson(900, (40, 2))
    counts[20] = 0
    table = {"day": range(40), "vole": counts[:, 0], "owl": counts[:, 1]}
    assert "zero='0'" in " ".join(read(table).notes)
    assert not read(table, zero="0").abundances[20].any()

    share = np.random.default_rng(0).uniform(20, 70, 40)
    shares = read({**table, "vole": share, "owl": 100 - share})
    assert "scale='linear'" in shares.warnings[0]
    assert "scale='linear'" in fit(shares, method="difference").problem
    assert "--scale linear" in shares.remarks[0]


def test_the_advice_of_a_printed_fit_is_python_that_works():
    rng = np.random.default_rng(0)
    weather = np.sin(np.arange(80) / 1.5)[:, None]
    logs = 5 + 0.3 * weather + 0.1 * rng.normal(size=(80, 3))
    frame = pd.DataFrame(np.exp(logs), columns=list("abc")).assign(time=range(80))
    printed = str(fit(frame, Topology(()), form="gompertz"))
    assert "covariates=…" in printed and "--" not in printed
    told = fit(frame.assign(rain=weather), Topology(()), form="gompertz", covariates="rain")
    assert told.stream.covariates == ("rain",)


def test_so_is_the_advice_in_a_warning():
    table = read(CASES / "invader.csv")
    (warning,) = fit(table, method="difference").warnings
    advice = eval(f"dict({warning.rpartition(' with ')[2].rstrip('.')})")
    assert not fit(table, method="difference", **advice).warnings


@pytest.mark.usefixtures("unrendered")
def test_a_report_made_in_python_gives_the_options_of_reading(counted, tmp_path):
    table = pd.concat([counted.assign(gear="net"), counted.assign(gear="trap", owl=1.0)])
    first = fit(table, method="log", where={"gear": "net"}, ignore="grass")
    write_report(first, tmp_path)
    told = json.loads((tmp_path / "provenance.json").read_text())
    assert "net" in str(told["where"])
    for name in ("version", "checksums", "rows"):
        del told[name]
    pd.testing.assert_frame_equal(fit(table, **told).table, first.table)


@pytest.mark.usefixtures("unrendered")
def test_a_report_made_in_python_gives_what_reproduces_it(counted, tmp_path):
    table = counted.rename(columns={"time": "month"}).assign(rain=np.cos(counted["time"]))
    first = fit(
        read(table, covariates="rain"),
        [("grass", "vole")],
        method=StateSpace(observation_error=0.05),
        season="1y",
        priors=Priors(required=[("vole", "owl")]),
        cut=[10],
    )
    page = write_report(first, tmp_path).read_text().partition('id="reproduce"')[2]
    assert "<dt>season</dt><dd><code>12" in page and "<dt>covariates</dt>" in page
    told = json.loads((tmp_path / "provenance.json").read_text())
    for name in ("version", "checksums", "rows", "method"):
        del told[name]
    again = fit(
        table,
        Topology(**told.pop("topology")),
        method=StateSpace(**told.pop("method_settings")),
        priors=Priors(**told.pop("priors")),
        **told,
    )
    pd.testing.assert_frame_equal(again.table, first.table)


def test_a_misspelt_keyword_is_named(counted):
    with pytest.raises(TypeError, match="unknown option 'sesaon'"):
        fit(counted, sesaon=12)
