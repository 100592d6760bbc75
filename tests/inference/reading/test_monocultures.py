"""Species that were grown alone, but are listed side by side."""

import numpy as np
import pandas as pd
import pytest

from inference import fit
from inference.reading import read
from odes import GLV
from tests.inference.remarks import codes, said


def test_the_fit_names_the_option_that_gives_the_right_terms(cases):
    files = [cases / "single.csv", cases / "mixture.csv"]
    pooled = fit(read(files), method="trajectory")
    assert [each.code for each in pooled.warnings] == ["grown-alone"]
    assert "--alone single.csv." in said(pooled, "grown-alone")
    result = fit(read(files, alone=str(files[0])), method="trajectory")
    assert not result.warnings
    np.testing.assert_allclose(result.growth, [0.8, 1], rtol=0.05)
    np.testing.assert_allclose(result.interactions, [[-4e-3, -2e-3], [-3e-3, -2e-3]], rtol=0.15)


WEB = GLV(("alga", "rotifer"), np.array([0.9, -0.2]), np.array([[-0.009, -0.03], [0.008, -0.004]]))


def flasks(seed, met, error=0.03):
    """A grazer and its food in four flasks, in a long table."""
    rng, runs = np.random.default_rng(seed), []
    for flask, together in enumerate(met):
        web = WEB if together else GLV(WEB.species, WEB.growth, np.diag(np.diag(WEB.interactions)))
        run = web.integrate(rng.uniform(5, 30, 2), np.arange(20.0))
        run[list(WEB.species)] *= rng.lognormal(0, error, (20, 2))
        runs.append(run.assign(culture="both" if together else "pure", flask=flask))
    return pd.concat(runs).melt(["time", "culture", "flask"], var_name="species")


def test_a_grazer_and_its_food_in_several_flasks():
    table, keys = flasks(1, [False, True, False, True]), "culture,flask"
    pooled = fit(read(table, replicate=keys), method="log")
    assert "--alone 'pure / 0,pure / 2'." in said(pooled, "grown-alone")
    stream = read(table, replicate=keys, alone="pure / 0,pure / 2")
    assert stream.replicate_names[:3] == ("pure / 0 / alga", "pure / 0 / rotifer", "both / 1")
    assert read(table, replicate=keys, alone=["pure"]).to_frame().equals(stream.to_frame())
    np.testing.assert_allclose(
        fit(stream, method="log").interactions, WEB.interactions, atol=1.5e-3
    )


@pytest.mark.parametrize("met", [True, False])
def test_replicates_that_agree_get_no_such_warning(met):
    result = fit(read(flasks(2, [met] * 4), ignore="culture"), method="log")
    assert "grown-alone" not in codes(result)


def test_events_effort_lines_and_gaps_follow_their_species():
    text = b"time,a,b,b.removed,traps\n0,4,6,0,2\n1,8,,1,2\n2,6,10,3,4\n"
    stream = read(text, effort="traps", alone="the file")
    assert stream.replicate_names == ("a", "b")
    np.testing.assert_equal(stream.abundances.T, [[4, 8, 3, 0, np.nan, 0], [0, 0, 0, 6, np.nan, 5]])
    assert stream.events("removed")[:, 1].tolist() == [0, 0, 0, 0, 1, 3]
    assert (stream.effort.tolist(), stream.lines.tolist()) == ([1, 1, 2] * 2, [2, 3, 4] * 2)


def test_an_unknown_name_is_refused_with_the_known_ones(cases, foodweb):
    done = foodweb("read", cases / "single.csv", cases / "mixture.csv", "--alone", "mono.csv")
    assert done.status == 2
    assert "no file or replicate 'mono.csv', only 'single.csv', 'mixture.csv'" in done.err
