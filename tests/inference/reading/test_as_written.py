"""Cells mean what their writer meant: a label, a spreadsheet's error, a year of two digits."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from inference.reading import Question, read
from inference.reading.dates import date_text


def sites(*names):
    rows = [f"{name},{day:02},{5 + day * day:03}\n" for name in names for day in range(4)]
    return f"site,day,vole\n{''.join(rows)}".encode()


@pytest.mark.parametrize("names", [("007", "Öst"), ("01", "02", "10")])
def test_a_label_keeps_its_leading_zeros(names):
    stream = read(sites(*names))
    assert stream.replicate_names == names
    assert stream.time[:4].tolist() == [0, 1, 2, 3]
    assert stream.abundances[:4, 0].tolist() == [5, 6, 9, 14]
    assert read(stream.to_frame().to_csv(index=False).encode()).replicate_names == names
    for typed in (names[0], names[0].lstrip("0")):
        assert read(sites(*names), where={"site": typed}).replicate_names == names[:1]


def test_padded_labels_in_several_files_and_in_a_table_of_samples():
    names = read([sites("01", "02"), sites("03", "04")]).replicate_names
    assert [name[-2:] for name in names] == ["01", "02", "03", "04"]
    samples = b"sample,plot,day\nA,01,0\nB,01,1\nC,02,0\nD,02,1\n"
    counts = b"taxon,A,B,C,D\nvole,5,9,2,4\nshrew,3,8,1,1\n"
    assert read(counts, metadata=samples).replicate_names == ("01", "02")


def excel(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def open_document(rows):
    def cell(value):
        kind = f'"string" office:string-value="{value}"'
        if isinstance(value, int):
            kind = f'"float" office:value="{value}"'
        elif value.startswith("#"):
            kind = '"string" office:string-value="" calcext:value-type="error"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{body}</table:table>')
    return saved.getvalue()


@pytest.mark.parametrize("save", [excel, open_document])
@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!"])
def test_an_error_in_a_workbook_is_asked_about(save, error):
    data = save([["day", "vole"], [0, 5], [1, error], [2, 9], [3, "#N/A"], [4, 7], [5, 6]])
    with pytest.raises(Question, match=f"row 3, column 'vole': '{error}' is not a number"):
        read(data)
    np.testing.assert_equal(
        read(data, missing=error).abundances[:, 0], [5, np.nan, 9, np.nan, 7, 6]
    )


def test_an_error_in_an_old_workbook_too(cases):
    with pytest.raises(Question, match="row 3, column 'vole': '#REF!' is not a number"):
        read(cases / "error.xls")
    assert np.isnan(read(cases / "error.xls", missing="#REF!").abundances).sum() == 1


def test_dates_that_lost_their_format_in_a_spreadsheet():
    rows = b",vole\n43831,4\n43838,9\n43862,5\n"
    stream = read(b"Sampling date" + rows)
    assert (date_text(stream.epoch), stream.time.tolist()) == ("2020-01-01", [0, 7, 31])
    assert read(b"day" + rows).epoch is read(b"date,vole\n1,4\n8,9\n32,5\n").epoch is None


@pytest.mark.parametrize("form", ["%d-%b-%y", "%d/%m/%y"])
@pytest.mark.parametrize(("ago", "years"), [(82, 4), (82, 70), (97, 5), (104, 20), (5, 8)])
def test_years_of_two_digits_are_not_in_the_future(form, ago, years):
    first = datetime.date.today().year - ago
    dates = pd.to_datetime([f"{first + year}-06-15" for year in range(years)])
    table = pd.DataFrame({"date": dates.strftime(form), "vole": np.arange(years) ** 2 + 3})
    stream = read(table, date_order="dmy")
    assert date_text(stream.epoch) == f"{first}-06-15"
    assert stream.time[-1] == (dates[-1] - dates[0]).days


def test_a_short_year_among_full_ones():
    stream = read(b"date,vole\n15-Jun-1944,4\n15-Jun-45,9\n15-Jun-1946,5\n")
    assert stream.time.tolist() == [0, 365, 730]
