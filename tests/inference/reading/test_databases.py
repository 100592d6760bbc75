"""Tables as biodiversity databases, loggers and experiments lay them out."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from inference import Stream
from inference.reading import Question, preview, read
from tests.inference.remarks import said


def test_running_totals_become_each_rows_events(cases):
    stream, steps = read(cases / "running-totals.csv"), read(cases / "per-step.csv")
    pd.testing.assert_frame_equal(stream.to_frame(), steps.to_frame())
    assert "'grass.births'" in said(stream, "running-totals")
    assert (len(steps.notes), steps.warnings) == (1, ())


@pytest.fixture
def ledger():
    """Two runs with exact events, a steady catch, and births that happen to rise in every row."""
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"time": [*range(15)] * 2, "replicate": np.repeat(["x", "y"], 15)})
    events = {"births": 9 + 2 * frame["time"], "deaths": rng.poisson(9, 30), "removed": 2}
    for name, counts in events.items():
        frame[f"vole.{name}"] = np.where(frame["time"] > 0, counts, 0)
    change = frame["vole.births"] - frame["vole.deaths"] - frame["vole.removed"]
    return frame.assign(vole=200 + change.groupby(frame["replicate"]).cumsum())


@pytest.mark.parametrize("summed", [[], ["vole.deaths"], ["vole.births", "vole.deaths"]])
@pytest.mark.parametrize("where", [None, "time!=4,5"])
def test_only_the_columns_that_are_totals_are_differenced(ledger, summed, where):
    written = ledger.assign(**{name: ledger.groupby("replicate")[name].cumsum() for name in summed})
    stream, expected = read(written, where=where), Stream(ledger)
    expected = expected.take(np.flatnonzero(~np.isin(expected.time, [4, 5] if where else [])))
    pd.testing.assert_frame_equal(stream.to_frame(), expected.to_frame())
    assert not stream.warnings


def test_rising_events_that_the_abundances_cannot_confirm_get_a_warning(ledger):
    written = ledger[["time", "replicate", "vole"]].assign(**{"vole.deaths": 7 * ledger["time"]})
    stream = read(written)
    assert "'vole.deaths'" in said(stream, "running-totals-unsure")
    assert stream.events("deaths").max() == 98


def test_occurrences_with_their_events(cases):
    files = {"source": cases / "dwc-occurrence.csv", "metadata": cases / "dwc-event.csv"}
    assert all(
        "--zero blank" in said(read(**files), code) for code in ("empty-samples", "no-zeros")
    )
    stream = read(**files, zero="blank")
    assert (len(stream), *(stream.abundances == 0).sum(axis=0)) == (90, 15, 24)


@pytest.mark.parametrize("names", ["taxon", "bird"])
def test_visits_without_a_sighting_keep_their_site_time_and_covariate(names):
    visits = "visit,site,day,wind\n" + "".join(
        f"{site}{day},{site},{day},{day + 3}\n" for site in "pq" for day in range(4)
    )
    seen = (
        f"visit,day,{names},count\np0,0,wren,2\np0,0,tit,5\np2,2,tit,1\nq1,1,wren,4\nq1,1,tit,3\n"
    )
    stream = read(seen.encode(), metadata=visits.encode(), zero="blank", covariates="wind")
    assert (stream.species, stream.replicate_names) == (("wren", "tit"), ("p", "q"))
    assert stream.abundances.T.tolist() == [[2, 0, 0, 0, 0, 4, 0, 0], [5, 0, 1, 0, 0, 3, 0, 0]]
    assert stream.covariate_values[:, 0].tolist() == [3, 4, 5, 6] * 2


@pytest.mark.parametrize(
    "counts", [b"id,a,b\ns1,3,\ns2,4,9\ns4,1,5\n", b"taxon,s1,s2,s4\naa,3,4,1\nbb,,9,5\n"]
)
def test_a_sample_that_a_wide_table_lacks_is_no_zero(counts):
    stream = read(counts, metadata=b"id,day\ns1,1\ns2,2\ns3,3\ns4,4\n", zero="blank")
    assert stream.time.tolist() == [1, 2, 4]


def test_bare_years_between_other_headings(cases):
    stream = read(cases / "planet.csv", names="Binomial")
    found = pd.DataFrame(stream.abundances).agg(["count", "min", "max"])
    assert found.T.to_numpy().tolist() == [[42, 99, 390], [45, 20, 62]]
    assert stream.time[np.nanargmax(stream.abundances[:, 0])] == 1966


def test_uneven_years_after_a_numeric_code():
    text = b"code;taxon;lat;1988;1990;1995;1996\n17;Sorex;61,5;4;9;NA;3\n12;Strix;61,5;1;2;5;8\n"
    stream = read(text)
    assert (stream.species, stream.time.tolist()) == (("Sorex", "Strix"), [1988, 1990, 1995, 1996])
    np.testing.assert_equal(stream.abundances.T, [[4, 9, np.nan, 3], [1, 2, 5, 8]])


@pytest.mark.parametrize("options", [{}, {"values": "sum.allrawdata.ABUNDANCE"}])
def test_samples_of_one_year_are_not_offered_as_replicates(cases, answered, options):
    stream = answered(cases / "biotime.csv", "one run, give --repeats mean", **options)
    assert (len(stream), len(stream.spans)) == (45, 1)
    means = pd.read_csv(cases / "biotime.csv").pivot_table(
        "sum.allrawdata.ABUNDANCE", "YEAR", "GENUS"
    )
    np.testing.assert_allclose(stream.abundances, means[list(stream.species)])


def test_hauls_that_are_numbered_through_are_not_offered_as_replicates():
    rows = [f"{haul // 2},H{haul},{name},{haul + 3}" for haul in range(12) for name in ("aa", "bb")]
    question = preview("\n".join(["week,haul,taxon,count", *rows]).encode()).error
    assert isinstance(question, Question)
    assert {option for answer in question.answers for option in answer.options} == {"repeats"}


def workbook(times, number_format, *, across=False, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for index, cells in enumerate(
        [("time", "yeast"), *zip(times, [3, 8, 5, 9, 4, 7], strict=True)]
    ):
        for other, value in enumerate(cells):
            place = (other + 1, index + 1) if across else (index + 1, other + 1)
            cell = book.active.cell(*place, value)
            if index and not other:
                cell.number_format = number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("hours", "number_format", "layout"),
    [
        ([0, 12, 23.5, 24, 36, 48], "h:mm", {}),
        ([24, 30, 59 * 24, 60 * 24, 61 * 24, 9000], "hh:mm:ss;@", {"across": True}),
        ([0, 12, 23.5, 24, 36, 48], "h:mm:ss", {"epoch": datetime.datetime(1904, 1, 1)}),
    ],
)
def test_elapsed_times_formatted_as_times_of_day(hours, number_format, layout):
    assert (
        read(workbook([each / 24 for each in hours], number_format, **layout)).time.tolist()
        == hours
    )


@pytest.mark.parametrize(("start", "number_format"), [(100, "yyyy-mm-dd h:mm"), (44000, "h:mm")])
def test_true_dates_stay_dates(start, number_format):
    stream = read(workbook([start + step / 2 for step in range(6)], number_format))
    assert stream.epoch is not None and stream.time[-1] == 2.5


def test_a_covariate_with_gaps_is_named_with_its_rows(foodweb, tmp_path):
    frame = read("pond", covariates="temperature").to_frame()[:121]
    frame.loc[51:, "temperature"] = np.nan
    frame.to_csv(tmp_path / "pond.csv", index=False)
    said = foodweb("read", tmp_path / "pond.csv", "--covariates", "temperature").err
    assert "'temperature' is missing in 70 of 121 rows, so its effect rests on the other 51" in said


def test_a_few_gaps_in_a_covariate_get_a_note(walks):
    walks["rain"], walks["sun"] = np.arange(40.0) % 7, np.arange(40.0) % 5
    walks.loc[[3, 20], "sun"] = np.nan
    stream = read(walks, covariates="rain,sun")
    assert "'sun' is interpolated in 2 of 40 rows" in said(stream, "covariate-gaps")
    assert "rain" not in " ".join(stream.notes[1:])
    assert not stream.warnings


def test_the_examples_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read("hare-lynx").species == ("hare", "lynx")
    assert len(read("pond", covariates="temperature")) == 156
    (tmp_path / "pond").write_text("time,vole\n0,1\n1,2\n")
    assert read("pond").species == ("vole",)
