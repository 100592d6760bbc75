import numpy as np
import pandas as pd
import pytest

from inference import discover
from inference.reading import read
from tests.inference.remarks import said


@pytest.mark.parametrize(
    ("name", "cell", "reason"),
    [
        ("volume", lambda i: 80, "constant"),
        ("start", lambda i: "" if i else 0.25, "constant"),
        ("weather", lambda i: ["wet", "dry"][i % 2], "text"),
        ("Sample ID", lambda i: i * 7 % 10, "labels"),
        ("Total", lambda i: 100 + i * i, "a total"),
        ("antibiotic", lambda i: int(i == 2), "only 0 and 1"),
        ("spare", lambda i: "", "empty"),
    ],
)
def test_what_is_no_species_is_left_out_and_mentioned(table, name, cell, reason):
    stream = read(table(f"year,hare,lynx,{name}", "{year},{h},{l},{x}", cell))
    assert stream.species == ("hare", "lynx")
    assert f"'{name}' ({reason}" in said(stream, "left-out")


@pytest.mark.parametrize("name", ["Temp (°C)", "egg-ratio", "hare_sd", "X", "both", ""])
def test_what_may_be_no_species_is_asked_about(table, counts, name):
    cell = {"X": lambda i: i + 1, "both": lambda i: sum(counts[i])}.get(name, lambda i: i * i + 0.5)
    data = table(f"year,hare,lynx,{name}", "{year},{h},{l},{x}", cell)
    with pytest.raises(ValueError, match="--species hare,lynx;"):
        read(data)
    assert read(data, ignore="4").species == ("hare", "lynx")
    assert len(read(data, species="*").species) == 3
    assert read(data, covariates="4").covariate_values[3, 0] == pytest.approx(cell(3))


@pytest.mark.parametrize(
    "names", ["mouse,owl", "sp1,sp2", "day gecko,snow goose", "a_mean,b_mean", "1,2", "t1,t2"]
)
def test_species_that_sound_like_other_columns(names):
    rows = [f"{run},{t},{t // 4 * run},{t * 3 % 4}\n" for run in (1, 2) for t in range(8)]
    stream = read(f"run,week,{names}\n{''.join(rows)}".encode())
    assert (stream.species, len(stream.spans)) == (tuple(names.split(",")), 2)


def test_a_second_time_column_without_a_heading_is_no_species(table):
    with pytest.raises(ValueError, match=r"'column 3' \(it keeps pace with the time\)"):
        read(table("", "{i},{h},{x},{l}", lambda i: i + i % 3 / 20))


def test_settings_that_differ_between_files_are_no_species(table):
    header, row = "a_time,a,b_time,b,start", "{i},{h},{i}.6,{l},{x}"
    files = [table(header, row, lambda i, start=start: "" if i else start) for start in (2, 3)]
    assert read(files).species == ("a", "b")


def test_series_of_anonymous_numbers_may_be_species(cases, answered):
    box = {"where": "trap_type=box"}
    (link,) = discover(answered(cases / "series-y.csv", "--names series", **box)).links
    assert (link.consumer, link.resource) == ("weasel", "mouse")
    assert read(cases / "series-y.csv", replicate="series", **box).species == ("y",)


def test_groups_beside_a_covariate_may_be_species(walks, answered):
    long = walks.assign(ndvi=walks.index % 7).reset_index().melt(["Tag", "ndvi"], var_name="Group")
    assert answered(long, "--names Group").abundances.tolist() == walks.to_numpy().tolist()
    named = long.rename(columns={"Group": "series", "value": "vole"}).drop(columns="ndvi")
    assert len(read(named).spans) == 3


def test_species_near_their_equilibrium_are_no_totals(cases):
    assert len(read(cases / "near-equilibrium.csv", time="row").species) == 5
    levels = np.array([4, 6, 15, 25]) + np.random.default_rng(0).normal(0, 1e-3, (30, 4))
    assert len(read(pd.DataFrame(levels, columns=list("abcd")), time="row").species) == 4
