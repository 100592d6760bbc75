"""Dates, names and periods as the user gave them, in every kind of output."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from inference import Topology, backtest, compare, discover, fit, forecast, forecast_stream, read
from inference.comparing.findings import comparison_findings
from inference.forecasting import members
from inference.plots.series import plot_populations as populations
from inference.reading.findings import stream_findings
from inference.series.calendar import coming_times, dates
from inference.series.seasons import season_period
from inference.showing.report import Report
from scenarios import write_report

CASES = Path(__file__).parents[2] / "cases"


@pytest.fixture(autouse=True)
def regressions_only(monkeypatch):
    monkeypatch.setattr(members, "LIMITS", {})


def seasonal(times, period=365.25, seed=0, **columns):
    """Two species that peak in the middle of the period, at these dates or times."""
    days = (times - pd.Timestamp("2000-01-01")).days if hasattr(times, "year") else times
    logs = 3 - np.cos(2 * np.pi * np.asarray(days) / period)[:, None]
    counts = np.exp(logs + np.random.default_rng(seed).normal(0, 0.1, (len(times), 2)))
    return pd.DataFrame({"time": times, "a": counts[:, 0], "b": counts[:, 1], **columns})


def test_dates_and_site_names_reach_every_table_and_figure(foodweb, tmp_path):
    done = foodweb("forecast", CASES / "dated.csv", "--horizon", 2, "--json", "--out", tmp_path)
    first = json.loads(done.out)["values"][0]
    assert (first["replicate"], first["time"]) == (0, 294)
    assert (first["replicate_name"], first["date"]) == ("north", "2019-10-28")
    assert set(pd.read_csv(tmp_path / "values.csv")["replicate_name"]) == {"north", "south"}
    for text in (
        (tmp_path / "report.html").read_text("utf-8"),
        foodweb("forecast", CASES / "dated.csv", "--horizon", 2).out,
    ):
        assert "south" in text and "2019-10-28" in text and "(s)" not in text


def test_the_rows_read_are_shown_by_date_and_stored_in_the_stream_format():
    findings = stream_findings(read(CASES / "dated.csv"))
    shown = Report.of(findings).tables["stream"]
    assert shown["date"].iloc[-1] == "2019-10-14" and "time" not in shown
    assert findings.tables["stream"]["time"].iloc[-1] == 280


def test_fits_and_forecasts_name_their_unit_of_time(foodweb):
    assert "Time is in days." in " ".join(foodweb("fit", CASES / "dated.csv").out.split())
    assert "A step is 14 days." in " ".join(foodweb("forecast", CASES / "dated.csv").out.split())


def test_a_comparison_without_counted_events_shows_no_rank_and_no_empty_column():
    comparison = compare(read(CASES / "dated.csv"))
    shown = Report.of(replace(comparison_findings([comparison], {}), figures={})).tables[
        "candidates"
    ]
    assert "rank" not in shown and shown.notna().any().all() and "none" in set(shown["links"])


def test_a_fits_tables_and_figures_have_them_too():
    hours = pd.date_range("2021-03-01 06:00", periods=30, freq="6h")
    table = pd.concat(seasonal(hours, 5, seed, tank=name) for seed, name in enumerate(["$x$", "b"]))
    result = fit(read(table, replicate="tank"), form="gompertz")
    made = forecast(result, 1)
    assert made.table["date"][0] == "2021-03-08T18:00:00"
    for each in (result.smoothed, result.residuals, made.table, backtest(result).forecast.table):
        assert set(each["replicate_name"]) == {"$x$", "b"}
        assert pd.to_datetime(each["date"]).dt.month.eq(3).all()
    figure = result.plot()
    figure.draw_without_rendering()
    assert [panel.get_title().split("\n")[1] for panel in figure.axes[::2]] == [r"\$x\$", "b"]
    assert all("Mar" in label.get_text() for label in figure.axes[0].get_xticklabels())


def test_calendar_months_stay_whole(foodweb):
    options = "--season", 365.25, "--horizon", 24, "--json"
    last = json.loads(foodweb("forecast", CASES / "months.csv", *options).out)["values"][-1]
    assert (last["time"], last["date"]) == (3622, "2021-12-01")


@given(st.sampled_from(["MS", "ME", "QS", "QE", "YS", "YE", "W", "3D"]), st.integers(0, 3000))
def test_the_coming_dates_are_those_that_the_survey_would_have_had(frequency, start):
    days = pd.date_range(pd.Timestamp("1965-01-01") + pd.Timedelta(days=start), None, 40, frequency)
    stream = read(seasonal(days[:14]))
    coming = dates(stream, coming_times(stream, np.array([13]), 26)[:, 0])
    assert coming.tolist() == days[13:].strftime("%Y-%m-%d").tolist()


def test_a_part_of_the_season_that_was_never_counted_is_named_and_widened(foodweb):
    options = "--values", "observation", "--season", 365.25, "--horizon", 26, "--json"
    found = json.loads(foodweb("forecast", CASES / "warm-season.csv", *options).out)
    assert "never counted" in found["caveats"][0]
    rows = pd.DataFrame(found["values"]).query("species == 'carabid_a'")
    january, july = (rows[rows["date"].str[5:7] == month].iloc[0] for month in ("01", "07"))
    assert january["lower"] < 3.0 < january["upper"] and july["upper"] < 2 * july["lower"]


def test_a_fits_forecast_is_widened_there_too_and_a_whole_season_is_not():
    weeks = np.arange(260.0)
    whole, summers = seasonal(weeks, 52)[:-20], seasonal(weeks[abs(weeks % 52 - 26) < 9], 52)
    first, second = (
        forecast(fit(each, form="gompertz", season=52), 40) for each in (whole, summers)
    )
    assert not first.remarks and [each.code for each in second.remarks] == ["off-season"]
    true = np.exp(3 - np.cos(2 * np.pi * second.table["time"] / 52))
    assert true.between(second.table["lower"], second.table["upper"]).all()


def test_a_period_longer_than_the_series_is_named_and_may_carry_its_unit(foodweb):
    path = CASES / "diel-grazed.csv"
    warned = foodweb("discover", path, "--season", 24).err
    assert "24 days is longer than the series" in warned and "Time is in days" in warned
    assert "ciliate eats picoalga" in foodweb("discover", path, "--season", "24h").out
    stream = read(seasonal(np.arange(40.0), 8).rename(columns={"time": "Month"}))
    assert "365 months is longer" in forecast_stream(stream, 1, season=365).warnings[0]
    assert forecast_stream(stream, 1, season="1y").season == 12


@pytest.mark.parametrize(
    ("heading", "period", "expected"),
    [
        ("time (h)", "1 day", 24),
        ("Week", "1y", 365.25 / 7),
        ("time", "12", 12),
        ("time", "1y", "the time column 'time' names none"),
        ("day", "2 moons", "unknown unit"),
        ("day", "annual", "season must be a period"),
        ("day", "-1y", "above zero"),
    ],
)
def test_a_period_is_converted_or_refused(heading, period, expected):
    stream = read(seasonal(np.arange(30.0)).rename(columns={"time": heading}))
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            season_period(stream, period)
    else:
        assert season_period(stream, period) == pytest.approx(expected)


def test_a_frame_is_read_as_the_command_reads_it():
    table = seasonal(np.arange(30.0), 8)
    expected = fit(table).interactions
    for other in (table.rename(columns={"time": "Year"}), table.set_index("time")):
        np.testing.assert_array_equal(fit(other).interactions, expected)
    with pytest.raises(ValueError, match=r"'Temp'.*--covariates") as asked:
        discover(table.assign(Temp=table["a"] % 7))
    assert "inference.read(frame" in asked.value.__notes__[0]
    assert fit(table.assign(gone=0.0)).species == ("a", "b", "gone")


def test_a_frame_from_a_mesa_collector_is_taken_as_it_comes():
    from mesa import DataCollector, Model

    model, counts = Model(), read("hare-lynx").abundances.tolist()
    collector = DataCollector({"Sheep": lambda _: row[0], "Wolves": lambda _: row[1]})
    for row in counts:  # noqa: B007
        collector.collect(model)
    (link,) = discover(collector.get_model_vars_dataframe()).links
    assert (link.resource, link.consumer) == ("Sheep", "Wolves")


def test_a_fit_and_a_comparison_take_links_in_any_shape():
    stream = read(CASES / "dated.csv")
    found, expected = discover(stream), fit(stream, Topology.from_links([("hare", "lynx")]))
    for links in (found, found.links, [("hare", "lynx")], [["hare", "lynx"]]):
        assert fit(stream, links).topology == expected.topology
    named = compare(stream, {"pairs": [("hare", "lynx")], "found": found, "none": []})
    assert named.weights["pairs"] == named.weights["found"] > named.weights["none"]
    assert fit(stream, []).topology.links == ()
    for wrong in ("hare,lynx", ("hare", "lynx"), 3, {"hare": "lynx"}):
        with pytest.raises(TypeError, match="takes a Topology, a Discovery, its links, or pairs"):
            fit(stream, wrong)


def test_no_labels_overlap_at_14_species(overlapping_labels):
    names = [f"Aphanizomenon flos-aquae {number}" for number in range(14)]
    counts = pd.DataFrame(np.random.default_rng(0).lognormal(4, 2, (60, 14)), columns=names)
    stream = read(counts.assign(date=pd.date_range("2001", periods=60, freq="MS")))
    result = fit(stream, method="log")
    figures = populations(stream), result.plot(), result.plot_interactions()
    for figure in (*figures, forecast_stream(stream, 3).plot()):
        assert overlapping_labels(figure) == []


def test_one_panel_is_drawn_on_the_users_axes():
    result = fit(read(CASES / "dated.csv"))
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert result.plot("lynx", "south", ax=left) is figure is result.plot_interactions(ax=right)
    assert left.lines[-1].get_ydata().tolist() == result.stream.abundances[21:, 1].tolist()
    assert right.images and not figure.get_suptitle()
    with pytest.raises(ValueError, match="this figure has 4; choose one with species="):
        result.plot(ax=left)
    with pytest.raises(ValueError, match=r"no replicate 'east'.*north, south"):
        result.plot(replicates="east")


def test_results_write_their_report_and_show_in_a_notebook(tmp_path):
    stream = read(seasonal(np.arange(30.0), 8).rename(columns={"a": "<i>a"}))
    made = forecast(fit(stream), 2)
    for result in (made, forecast_stream(stream, 2)):
        assert "&lt;i&gt;a" in result._repr_html_() and "<i>" not in result._repr_html_()
    assert "&lt;i&gt;a" in write_report(made, tmp_path / "new").read_text("utf-8")
    assert (tmp_path / "new" / "forecast.csv").exists()
    with pytest.raises(TypeError, match="takes the result of an analysis"):
        write_report(made.table, tmp_path)
