"""The same numbers, saved in different ways."""

import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from inference.reading import read
from inference.reading.text import decode
from tests.inference.remarks import said


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year;hare;lynx", "{year};{h};{l}"),
        ("year, coast, note, hare, lynx", "{year}, Hudson Bay, wet, {h}, {l}"),
        ('"year", "hare", "lynx"', '{year}, "{h}", {l}'),
        (" year \t hare\tlynx ", "{year}\t {h} \t{l}"),
        ("  year   hare  lynx", "  {year} {h:8} {l:8}"),
        ("| year | hare | lynx |\n|---|---|---|", "| {year} | {h} | {l} |"),
        ("# year hare lynx", "{year:.6e} {h:.6e} {l:.6e}"),
        ('# 6" mesh, 1900, 1909\nyear,hare,lynx', "{year},{h},{l}\n# checked"),
        ("sep=;\nyear;hare;lynx", "{year};{h};{l};"),
        ("Pelts, by year, Canada\n\nyear,hare,lynx\nyr,1000s,1000s", "{year},{h},{l}"),
        ("Site,Hudson\nYears,1900,1909\n\nyear,hare,lynx", "{year},{h},{l}"),
        (",,,,\n,year,hare,,lynx", ",{year},{h},,{l}\n,,,,"),
        (",year,hare,lynx", "{i},{year},{h},{l}"),
        ('"year" "hare" "lynx"', '"{x}" {year} {h} {l}'),
        ("lynx notes,year,hare,lynx", '"two\nlines",{year},{h},{l}'),
    ],
)
def test_spellings_of_one_table(table, counts, header, row):
    stream = read(table(header, row, lambda i: i + 1))
    assert stream.species == ("hare", "lynx")
    assert stream.time.tolist() == list(range(1900, 1910))
    assert stream.abundances.tolist() == counts


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(table, counts, encoding, end):
    stream = read(table("year,lièvre,рысь").decode().replace("\n", end).encode(encoding))
    assert stream.species == ("lièvre", "рысь")
    assert stream.abundances.tolist() == counts


@pytest.mark.parametrize("sign", ["−", "µ", "°", "×", "‰", "é", "\xa0", "# charset=latin-1 é"])
def test_valid_utf_8_is_read_as_nothing_else(sign):
    text = f"date,temperature,rain\n2020-01-01,10.5,3\n2020-01-02,{sign}2.5,1\n"
    assert decode(text.encode(), "weather.csv") == (text, "utf_8")


def test_a_code_page_is_a_stated_guess_that_an_option_overrules(table):
    text = table("year,lièvre,lynx").decode()
    stream = read(text.encode("cp1252"))
    assert stream.species[0] == "lièvre"
    assert "cp1252" in said(stream, "encoding")
    old_mac = text.replace("\n", "\r").encode("mac_roman")
    assert read(old_mac).abundances.tolist() == stream.abundances.tolist()
    assert read(old_mac, encoding="mac_roman").species[0] == "lièvre"
    assert read(text.replace("è", "č").encode("cp1250"), encoding="cp1250").species[0] == "ličvre"


def test_no_header(table, counts):
    stream = read(table("", "{i}\t{h}\t{l}"), species="3,2")
    assert stream.species == ("column 3", "column 2")
    assert stream.abundances[:, ::-1].tolist() == counts


def test_decimal_commas(table, counts):
    assert read(table("t;a;b", "{i};{h};{l}").replace(b".", b",")).abundances.tolist() == counts
    stray = read(table().replace(b"6.1", b'"6,1"'))
    assert stray.abundances.tolist() == counts
    assert "1 stray decimal comma in 'lynx'" in said(stray, "stray-marks")


@pytest.mark.parametrize(
    ("text", "decimal"),
    [
        ('t,a\n0,"1,234"\n1,950\n', "."),
        ("t;a\n0;1.234\n1;950\n", ","),
        ("t\ta\n0\t1.234\n1\t950\n", ","),
    ],
)
def test_a_mark_that_may_group_thousands_is_asked_about(text, decimal):
    with pytest.raises(ValueError, match=r"line 2, column 'a'.*--decimal"):
        read(text.encode())
    assert read(text.encode(), decimal=decimal).abundances[:, 0].tolist() == [1234, 950]


@pytest.mark.parametrize(
    "text", ['t,a\n0,"1,234"\n1,950.5\n', "t;a\n0;1.234\n1;950,5\n", "t;a\n0;1 234\n1;950,5\n"]
)
def test_other_numbers_settle_the_mark(text):
    assert read(text.encode()).abundances[:, 0].tolist() == [1234, 950.5]


def test_a_mark_far_down_a_file_of_whole_numbers_is_still_asked_about():
    rows = "".join(f"{i};{i % 7 + 2}\n" for i in range(2000))
    with pytest.raises(ValueError, match=r"line 2002.*--decimal"):
        read(f"t;a\n{rows}2000;1.234\n".encode())


def test_words_and_codes_for_missing_and_zero():
    text = b"t,a\n0,NA\n1,n.d.\n2,<5\n3,-999.0\n4,\n5,7\n6,-\n7,9\n"
    stream = read(text, missing=["n.d.", -999], zero="<5")
    np.testing.assert_equal(
        stream.abundances[:, 0], [*[np.nan] * 2, 0, *[np.nan] * 2, 7, np.nan, 9]
    )
    assert "5 rows" in said(stream, "gaps")


def test_a_large_file_reads_the_same_by_path_bytes_and_gzip(tmp_path):
    numbers = np.random.default_rng(0).integers(0, 10**6, (60_000, 2))
    text = "time,a,b\n" + "".join(f"{i},{a},{b}\n" for i, (a, b) in enumerate(numbers.tolist()))
    (path := tmp_path / "large.csv").write_text(text)
    for source in (path, text.encode(), io.StringIO(text), gzip.compress(text.encode(), 1)):
        np.testing.assert_equal(read(source).abundances, numbers)
    path.write_text(text + "60000,1,2,3\n")
    with pytest.raises(ValueError, match="line 60002: the row has more cells"):
        read(path)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_workbooks(counts):
    dated = [[None, datetime.date(2020, 1, 1 + 2 * i), *row] for i, row in enumerate(counts)]
    data = workbook(
        About=[["Pelts"]],
        Down=[["Title"], [], [None, "Date", "hare", "lynx"], *dated],
        Across=[[None, "year", 1900, 1901, 1902], [None, "vole", 5, "2,5", 4]],
    )
    stream = read(data)
    assert stream.time.tolist() == list(range(0, 20, 2))
    assert stream.abundances.tolist() == counts
    assert "'About', 'Across'" in said(stream, "other-sheets")
    for sheet in ("across", 3):
        assert read(data, sheet=sheet).abundances[:, 0].tolist() == [5, 2.5, 4]
    with pytest.raises(ValueError, match="no sheet 'x', only 'About'"):
        read(data, sheet="x")
    with pytest.raises(ValueError, match="damaged"):
        read(data[:-200])


def test_a_small_workbook_with_a_huge_sheet_is_refused():
    cells = "".join(
        f'<c r="X{letter}A{row}000"><v>1</v></c>' for row in range(1, 9) for letter in "ABC"
    )
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", cells)
    with pytest.raises(ValueError, match="limit of 20,000,000 cells on a sheet"):
        read(data.getvalue())


def changed(data, change):
    book = openpyxl.load_workbook(io.BytesIO(data))
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_a_hidden_sheet_is_read_only_if_asked_for(cases):
    assert read(cases / "hidden-sheet.xlsx").time[0] == 1900
    rows = [["t", "a"], [0, 5], [1, 3]]
    data = workbook(old=rows, about=[["Notes"]], new=[*rows, [2, 8]])
    data = changed(data, lambda book: setattr(book["old"], "sheet_state", "veryHidden"))
    assert (len(read(data)), len(read(data, sheet="old"))) == (3, 2)
    assert "hidden sheets 'old'" in said(read(data), "other-sheets")


def test_far_cells_cost_nothing(cases):
    assert len(read(cases / "far-cell.xlsx")) == 30
    data = workbook(counts=[["t", "a"], [0, 5], [1, 3]])
    stream = read(changed(data, lambda book: book["counts"].cell(1_048_576, 16_384, "oops")))
    assert stream.abundances.tolist() == [[5], [3]]
    assert "('XFD1048576')" in said(stream, "stray-cells")


def test_an_open_document_that_repeats_a_value_endlessly_is_refused():
    cell = '<table:table-cell table:number-columns-repeated="999" office:value-type="float"/>'
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        row = f'<table:table-row table:number-rows-repeated="999999">{cell}</table:table-row>'
        archive.writestr("content.xml", f"<table:table>{row}</table:table>")
    with pytest.raises(ValueError, match="limit of 20,000,000 cells on a sheet"):
        read(data.getvalue())
