"""A species whose one series stands in every replicate."""

import numpy as np
import pandas as pd
import pytest

from inference import StateSpace, Stream, Trajectory, fit
from inference.fitting.copies import copies

SITES = 9


def reefs(rows=40):
    """One regional series of seals, and the crabs of each site, which the seals eat."""
    rng, logs = np.random.default_rng(0), np.zeros((rows, 1 + SITES))
    for row in range(1, rows):
        logs[row] = 0.7 * logs[row - 1] + rng.normal(0, 0.2, 1 + SITES)
        logs[row, 1:] -= 0.4 * logs[row - 1, 0]
    seals, *crabs = 50 * np.exp(logs + rng.normal(0, 0.05, logs.shape)).T
    table = pd.DataFrame({"time": range(rows), "seal": seals})
    return pd.concat([table.assign(crab=own, replicate=site) for site, own in enumerate(crabs)])


def ragged():
    """Whole counts of owls in a district, beside plots that were visited in different years."""
    rng, years = np.random.default_rng(1), np.arange(45)
    owls = rng.poisson(12 * np.exp(0.6 * np.sin(years / 2.3) + rng.normal(0, 0.2, 45)))
    plots = [
        pd.DataFrame({"time": years, "owl": owls, "replicate": plot})
        .assign(shrew=rng.poisson(level * rng.lognormal(0, 0.3, 45)))
        .iloc[plot : 45 - rng.integers(4)]
        for plot, level in enumerate([4, 9, 30, 12, 60, 7])
    ]
    return pd.concat(plots)


def own_term(result, name):
    term = result.table.query("species == @name and source == @name").iloc[0]
    return term["estimate"], term["upper"] - term["lower"]


@pytest.mark.parametrize(
    ("table", "name", "options"),
    [
        (reefs(), "seal", {"form": "gompertz"}),
        (ragged(), "owl", {"form": "ricker", "method": StateSpace(site_levels=False)}),
        (reefs(), "seal", {"method": Trajectory(steps=1)}),
        (reefs(), "seal", {"method": "log"}),
        (reefs(), "seal", {"method": "difference"}),
    ],
)
def test_copies_are_as_sure_as_the_one_series(table, name, options):
    result = fit(table, [], season="none", **options)
    alone = fit(
        table[["time", name]].drop_duplicates().sort_values("time"), season="none", **options
    )
    (estimate, width), (expected, honest) = own_term(result, name), own_term(alone, name)
    assert width == pytest.approx(honest, rel=0.2)
    assert estimate == pytest.approx(expected, abs=honest / 6)
    (note,) = (each for each in result.remarks if each.code == "copied-series")
    assert name in note


def test_a_copied_species_has_no_levels():
    levels = fit(ragged(), form="ricker").site_levels
    assert (levels["owl"] == 1).all() and levels["shrew"].max() > 3


def test_a_copied_species_still_acts_in_every_replicate():
    result = fit(reefs(), form="gompertz")
    term = result.table.query("species == 'crab' and source == 'seal'").iloc[0]
    assert term["lower"] < -0.4 < term["upper"] < -0.2
    assert result.residuals.query("species == 'seal'")["residual"].count() == 39


def test_look_alikes_are_left_alone():
    table = reefs()
    later = table["time"] > 0
    table = table.assign(
        same_start=table["crab"].where(later, 100),
        never_there=0.0,
        stocked=np.where(table["time"] < 20, 3, 6),
        stocked_then_free=table["crab"].where(table["time"] > 9, table["time"] + 1),
    )
    stream = Stream(table)
    assert copies(stream).max(axis=0).tolist() == [SITES, 1, 1, 1, 1, 1]
    in_turn = table.assign(time=table["time"] + 40 * table["replicate"])
    assert copies(Stream(in_turn)).max() == 1
