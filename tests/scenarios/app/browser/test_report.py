"""The report that a command writes, in a browser."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest


@pytest.mark.parametrize("command", ["read", "discover", "compare", "fit --forecast 2"])
def test_no_table_of_a_report_is_cut_off(window, foodweb, tmp_path, command):
    names = [f"Cryptomonas erosa, form {letter}" for letter in "abcdefghijklmn"]
    counts = pd.DataFrame(np.random.default_rng(0).lognormal(4, 0.3, (60, 14)), columns=names)
    counts.assign(date=pd.date_range("2001", periods=60)).to_csv(tmp_path / "lake.csv", index=False)
    with mock.patch("inference.showing.report.to_png", return_value=b""):  # For speed.
        assert foodweb(*command.split(), tmp_path / "lake.csv", "--out", tmp_path / "r").status == 0
    with window.new_page() as page:
        page.set_content((tmp_path / "r" / "report.html").read_text("utf-8"))
        assert page.evaluate("conclusion.getBoundingClientRect().bottom <= innerHeight")
        page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
        hidden = "all => all.map(each => each.scrollWidth - each.clientWidth)"
        assert page.locator("table").count()
        assert set(page.locator("html, .scroll, pre").evaluate_all(hidden)) == {0}
