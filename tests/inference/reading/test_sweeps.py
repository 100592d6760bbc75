"""Runs at different settings are not replicates, whichever tool wrote them."""

import json

import numpy as np
import pandas as pd
import pytest

from inference.reading import read
from tests.inference.remarks import said


def test_a_behaviorspace_sweep(cases, terms):
    (warning,) = read(cases / "two-settings.csv").warnings
    assert "where='wolf-mortality=0.3'" in warning
    for setting, growth in ((0.3, -0.15), (0.9, -0.45)):
        stream = read(cases / "two-settings.csv", where={"wolf-mortality": setting})
        assert not stream.warnings
        np.testing.assert_allclose(terms(stream)[:5], [0.5, -5e-4, -5e-3, growth, 15e-4], rtol=0.35)
    assert not read(cases / "two-settings.csv", ignore="wolf-mortality").warnings


@pytest.mark.parametrize("levels", [(0, 0.5), (True, False), ("torus", "box")])
@pytest.mark.parametrize("keys", [("Step", "RunId"), ("time", "replicate"), ("Day", "Tank")])
def test_other_sweeps(walks, keys, levels):
    runs = [
        pd.DataFrame(
            {keys[0]: walks.index, keys[1]: run, "edge": levels[run // 2], "seed": run + 7}
        ).join(walks + run)
        for run in range(4)
    ]
    table = pd.concat(runs)
    long = table.melt([*keys, "edge", "seed"], var_name="species")
    for source in (table, long.to_csv(index=False).encode()):
        stream = read(source)
        assert stream.species == tuple(walks)
        assert [name.partition("=")[0] for name in stream.covariates] == ["edge"]
        assert "'edge', " in said(stream, "setting")
        one = read(source, where={"edge": levels[1]})
        assert (one.species, one.warnings) == (tuple(walks), ())


def test_settings_in_the_paths_and_records_of_files(tmp_path, table):
    files = [tmp_path / "size=20" / "a.csv", tmp_path / "size=40" / "a.csv"]
    for file in files:
        file.parent.mkdir()
        file.write_bytes(table())
    assert "'size' is '20', '40'" in said(read(files), "different-settings")
    assert len(read(files, where="size=40")) == 10
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for seed, file in enumerate(files):
        file.write_bytes(table())
        record = {"seed": seed, "parameters": {"size": 9, "cost": seed / 2}}
        file.with_suffix(".csv.json").write_text(json.dumps(record))
    assert "('cost' is '0', '0.5')" in said(read(files), "different-settings")


def test_a_netlogo_plot(cases, terms):
    stream = read(cases / "netlogo-plot.csv")
    assert (len(stream), stream.species) == (201, ("sheep", "wolves"))
    np.testing.assert_allclose(terms(stream)[:5], [0.5, -5e-4, -5e-3, -0.3, 15e-4], rtol=0.15)


def test_a_plot_whose_pens_differ_in_length_and_an_export_of_all_plots():
    head = '"export-plot data (NetLogo 6.2)"\r\n\r\n"""fox""",,,,"""hen""",,,,"""grass / 4"""\r\n'
    head += ",".join(['"x","y","color","pen down?"'] * 3) + "\r\n"
    pens = [
        [f'"{x}","{x * x + 3}","15","true"' if x < end else ",,," for end in (6, 4, 6)]
        for x in range(6)
    ]
    text = head + "".join(",".join(row) + "\r\n" for row in pens)
    stream = read(text.encode())
    assert stream.species == ("fox", "hen", "grass / 4")
    assert np.isfinite(stream.abundances).sum(axis=0).tolist() == [6, 4, 6]
    with pytest.raises(ValueError, match="NetLogo's export of a world or of all plots"):
        read(text.replace("export-plot", "export-plots").encode())
