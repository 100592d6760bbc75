import inspect
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from inference import Stream
from inference.reading import preview, read
from scenarios.saving.destination import to_csv
from tests.inference.remarks import codes

NAMES = ["<script>", "=1+1", "$x$", "[red]", "Daphnia sp. 2", "a,b", 'the "x"', "é;è", "@a", "-b"]
NAMES += ["'quoted", "#7", "+1", "\tx", "_a", "A", "a", "NA"]
seeds = st.integers(0, 2**32 - 1)
names = st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True)


def random_table(seed, species, runs):
    rng = np.random.default_rng(seed)
    rows = rng.integers(6, 15)
    time = np.cumsum(rng.integers(1, 9, (runs, rows)), axis=1).ravel() / 4
    table = pd.DataFrame({"time": time, "replicate": np.repeat([*"xyz"][:runs], rows)})
    for name in species:
        table[name] = rng.lognormal(0, 4, len(time)).round(rng.integers(4, 9))
        table.loc[rng.integers(len(table)), name] = rng.choice([0, np.nan, 1e-9, 1e17])
    return table


@settings(max_examples=150)
@given(
    seed=seeds,
    species=names.filter(lambda chosen: not {"NA", "\tx", "#7", "+1"} & set(chosen)),
    runs=st.integers(1, 3),
    layout=st.sampled_from(["wide", "long", "rows"]),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([0, 1]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    title=st.sampled_from(["", "Counts\n\n", "# made in 2020, 3 sites\n"]),
    missing=st.sampled_from(["NA", "NaN", "n/a", "#N/A"]),
    backwards=st.booleans(),
)
def test_random_streams_in_random_dialects(seed, species, runs, layout, backwards, **dialect):
    # Unquoted between spaces, a comma in a name passes for the separator: that needs an option.
    assume(not (dialect["separator"] == " " and "a,b" in species and not dialect["quoting"]))
    table = random_table(seed, species, runs)
    written = table[::-1] if backwards else table
    if layout == "long":
        written = written.melt(["time", "replicate"], var_name="species", value_name="count")
    cells = [list(written.columns)] + [
        [
            cell
            if isinstance(cell, str)
            else repr(cell).replace(".", dialect["decimal"]).replace("nan", dialect["missing"])
            for cell in row
        ]
        for row in written.to_numpy().tolist()
    ]
    grid = pd.DataFrame(cells).T if layout == "rows" else pd.DataFrame(cells)
    text = dialect["title"] + grid.to_csv(
        sep=dialect["separator"],
        quoting=dialect["quoting"],
        header=False,
        index=False,
        lineterminator="\n",
    )
    stream = read(text.replace("\n", dialect["end"]).encode(dialect["encoding"]))
    found = stream.to_frame().sort_values(["replicate", "time"], ignore_index=True)
    pd.testing.assert_frame_equal(found, table, check_dtype=False, rtol=1e-12, atol=0)


@settings(max_examples=60)
@given(seed=seeds, species=names, runs=st.integers(1, 3), events=st.booleans())
def test_our_own_files_read_whole(seed, species, runs, events):
    rng = np.random.default_rng(seed)
    table = random_table(seed, [], runs)
    table["replicate"] = np.sort(np.arange(len(table)) * runs // len(table))
    for name in species:
        table[name] = rng.choice([0, 5]) + rng.integers(0, rng.choice([1, 2, 900]), len(table))
    for name in species if events else []:
        for event in ("births", "immigrants", "deaths", f"eaten_by.{species[-1]}"):
            table[f"{name}.{event}"] = rng.integers(0, rng.choice([1, 9]), len(table))
    written = Stream(table if runs > 1 else table.drop(columns="replicate")).to_frame()
    pd.testing.assert_frame_equal(read(to_csv(written).encode()).to_frame(), written)


@settings(max_examples=100)
@given(
    seed=seeds,
    size=st.integers(0, 3000),
    start=st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"]),
)
def test_random_bytes_give_a_clear_error(seed, size, start):
    with pytest.raises(ValueError, match=r"^the file"):
        read(start + np.random.default_rng(seed).bytes(size))


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 99), st.integers(0, 6), st.sampled_from([*',\n\r"# \t;.-:', "inf", ""])
        ),
        max_size=5,
    )
)
def test_a_damaged_file_gives_a_stream_or_a_message_that_names_it(edits):
    text = "day,site,a,b\n" + "".join(
        f"{t},{site},{t * 3 % 7}.5,{t * t}\n" for site in "xy" for t in range(5)
    )
    for start, length, inserted in edits:
        text = text[:start] + inserted + text[start + length :]
    try:
        assert read(text.encode()).notes[0].code == "understood"
    except ValueError as error:
        assert str(error).startswith("the file")


@settings(max_examples=60)
@given(
    seed=seeds,
    long=st.booleans(),
    gaps=st.sampled_from([0, 0.3, 0.8]),
    faults=st.sets(st.sampled_from(["untimed", "copy", "where", "shuffle"])),
)
def test_every_measured_cell_is_in_the_stream_or_counted_in_a_note(seed, long, gaps, faults):
    rng = np.random.default_rng(seed)
    values = rng.permutation(np.arange(1000, 1090)).reshape(30, 3) + 0.5  # Each occurs once.
    table = pd.DataFrame(values * [1, 10, 100], columns=["a", "b", "heat"])
    table[4:] = table[4:].mask(rng.random((26, 3)) < gaps)
    table.insert(0, "day", np.cumsum(rng.integers(1, 5, 30)).astype(float))
    table = table.melt("day", var_name="species").dropna() if long else table
    written, lost, options = table.copy(), pd.Series(False, table.index), {}
    if "untimed" in faults:
        written.loc[3, "day"], lost[3] = np.nan, True
    if "where" in faults:
        options["where"] = f"day!={table['day'][2]}"
        lost |= table["day"] == table["day"][2]
    if "copy" in faults:
        written = pd.concat([written, written[1:2]])
    if "shuffle" in faults:
        written = written.sample(frac=1, random_state=seed)
    stream = read(written.to_csv(index=False).encode(), covariates="heat", **options)

    def cells(frame, time):
        tidy = frame if "species" in frame else frame.melt(time, var_name="species")
        return set(tidy.dropna().itertuples(index=False, name=None))

    assert cells(stream.to_frame(), "time") == cells(table[~lost], "day")
    notes = " ".join(stream.notes).lower()
    skipped = sum(map(int, re.findall(r"skipped (\d+) row", notes)))
    excluded = sum(int(of) - int(kept) for kept, of in re.findall(r"kept (\d+) of (\d+)", notes))
    assert skipped + excluded == len(written) - (~lost).sum()


# For each option: a row with {a} and {b} for numbers and {i} for a count, and a value.
PLAIN = "t,a,b\n{i},{a},{b}"
APPLIES = {
    "time": ("t,a,u\n{i},{a},{i}5", "u"),
    "species": (PLAIN, "b"),
    "replicate": ("t,a,pen\n{i},{a},x\n{i},{b},y", "pen"),
    "covariates": (PLAIN, "b"),
    "ignore": ("t,species,n\n{i},x,{a}\n{i},y,{b}", "y"),
    "where": (PLAIN, "t>1"),
    "names": ("t,pen,size\n{i},x,{a}\n{i},y,{b}", "pen"),
    "values": ("t,species,n,mass\n{i},x,{a},{b}\n{i},y,{b},{a}", "mass"),
    "repeats": ("t,a\n{i},{a}\n{i},{b}", "sum"),
    "missing": (PLAIN + "\n{i}.5,{a},7", 7),
    "zero": (PLAIN + "\n{i}.5,{a},NA", "NA"),
    "date_order": ("date,a\n0{i}/01/2020,{a}", "mdy"),
    "decimal": ("t,a\n{i},{a}.500", ","),
    "separator": ("t:a\n{i}:{a}", ":"),
    "encoding": ("t,é\n{i},{a}", "latin-1"),
    "negative": (PLAIN + "\n{i}.5,{a},-1", "zero"),
    "scale": ("t,a\n{i},1.{a}", "log2"),
    "direction": (PLAIN, "backward"),
    "effort": (PLAIN, "b"),
    "total": ("t,a,c,b\n{i},{a},{i}{a},{b}", "b"),
    "alone": (PLAIN, "the file"),
    "metadata": ("id,a\ns{i},{a}", b"id,day\ns1,0\ns2,4\ns3,5\n"),
}


def test_a_notebook_shows_the_rows_the_notes_and_names_as_text(walks):
    page = read(walks.rename(columns={"Floh": "<b>"}).assign(volume=80))._repr_html_()
    assert "<th>&lt;b&gt;</th>" in page and "volume" in page
    assert page.count("<tr>") == 1 + len(walks)


def test_a_stream_keeps_its_options():
    stream = read("pond", covariates="temperature").discard(5).of_species(["algae"])
    assert stream.options == {"covariates": "temperature"}


def test_every_option_is_tried():
    assert {*APPLIES, "sheet", "source"} == set(inspect.signature(read).parameters)


@pytest.mark.parametrize("option", APPLIES)
@settings(max_examples=3)
@given(seed=seeds)
def test_no_option_is_without_effect(option, seed):
    template, value = APPLIES[option]
    header, row = template.split("\n", 1)
    numbers = np.random.default_rng(seed).permutation(900)[:12].reshape(6, 2) + 10
    rows = [row.format(i=i, a=a, b=b) for i, (a, b) in enumerate(numbers, start=1)]
    text = "\n".join([header, *rows]).encode()
    without, given = preview(text).stream, read(text, **{option: value})
    assert without is None or not (
        given.to_frame().equals(without.to_frame()) and given.species == without.species
    )


@pytest.mark.parametrize("option", [{"sheet": 2}, {"encoding": "gbk"}, {"date_order": "dmy"}])
def test_an_option_that_cannot_apply_is_mentioned(walks, option):
    assert "idle-option" in codes(read(walks, **option))
