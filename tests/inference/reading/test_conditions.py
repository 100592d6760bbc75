"""Columns that are no species, yet matter: gears, treatments, codes in covariates, efforts."""

import numpy as np
import pandas as pd
import pytest

from inference import discover, fit
from inference.reading import Question, preview, read
from tests.inference.remarks import codes

MESH = np.repeat(["fine", "Coarse", "coarse", "gill net"], 10)


@pytest.mark.parametrize("options", [{}, {"covariates": "gear"}, {"species": "herring,cod"}])
def test_a_new_gear_is_allowed_for(cases, options):
    stream = read(cases / "new-gear.csv", **options)
    assert stream.covariates == ("gear=trawl B",)
    assert [(link.consumer, link.resource) for link in discover(stream).links] == [
        ("cod", "herring")
    ]
    assert read(cases / "new-gear.csv", ignore="gear").covariates == ()


def test_three_gears_in_a_long_table_with_a_gap(walks):
    table = walks.assign(mesh=np.where(walks.index == 3, "NA", MESH)).reset_index()
    long = table.melt(["Tag", "mesh"], var_name="species")
    long["order"] = long["species"].str[:2]
    seen = preview(long.query("Tag > 9 or species != 'Alge'").to_csv(index=False).encode())
    assert (seen.roles["mesh"], seen.roles["order"]) == ("covariate", "left out")
    assert seen.stream.covariates == ("mesh=Coarse", "mesh=gill net")
    expected = [[0, 0], [np.nan, np.nan], [1, 0], [1, 0], [0, 1]]
    np.testing.assert_equal(seen.stream.covariate_values[[0, 3, 10, 20, 30]], expected)


def test_a_misspelt_label_does_not_hide_a_change(cases):
    text = (cases / "new-gear.csv").read_bytes().replace(b"1971,trawl A", b"1971,trwal A")
    assert read(text).covariates == ("gear=trawl B", "gear=trwal A")


def test_a_switch_beside_densities_is_a_condition_too(walks):
    table = (walks / 7).assign(limed=(walks.index > 24) * 1)
    assert read(table).covariates == ("limed",)
    ours = read(table.assign(extinct=0).rename_axis("time").reset_index())
    assert (ours.covariates, ours.species) == (("limed",), (*walks, "extinct"))
    counts = walks.assign(lynx=table["limed"]).rename_axis("time").reset_index()
    assert read(counts).species == (*walks, "lynx")
    events = {f"{walks.columns[0]}.{kind}": 0 for kind in ("births", "deaths")}
    recorded = table.assign(**events).rename_axis("time").reset_index()
    assert read(recorded).species == (*walks, "limed")


def test_an_antibiotic_among_real_densities(shared):
    assert read(shared / "data" / "communities" / "stein_gut.csv").covariates == ("clindamycin",)


def test_a_covariate_of_labels_is_held_by_its_own_name(walks):
    stream = read(walks.assign(mesh=MESH, sun=walks.index % 7), covariates="mesh,sun")
    held = fit(stream, method="log", hold_covariates="mesh").model.hold_covariates
    assert held == ("mesh=Coarse", "mesh=gill net")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("sky", ["sun", "rain", "rain", "fog"] * 10),
        ("remark", ["fine"] * 20 + ["net torn"] + ["fine"] * 19),
        ("file", ["a.csv"] * 20 + ["b.csv"] * 20),
    ],
)
def test_other_text_is_a_covariate_only_if_named(walks, name, cells):
    table = walks.assign(**{name: cells})
    assert read(table).covariates == ()
    assert len(read(table, covariates=name).covariates) == len(set(cells)) - 1


def test_a_condition_is_not_taken_twice(walks):
    table = walks.assign(gear=["old"] * 20 + ["new"] * 20, width=[3] * 20 + [5] * 20)
    assert read(table, covariates="width").covariates == ("width",)


def test_a_covariate_of_ever_new_texts_is_refused(walks):
    table = pd.concat([walks, walks.set_axis(walks.index + 40)])
    with pytest.raises(ValueError, match="'heat' has 80 different texts"):
        read(table.assign(heat=[f"{day} C" for day in range(80)]), covariates="heat")


def chemostats(rates):
    """Logistic growth at 0.9, less the rate of dilution."""
    rng, rows = np.random.default_rng(0), []
    for run, rate in enumerate(rates):
        size = 20.0
        for day in range(15):
            rows.append({"day": day, "flask": run, "flow": rate, "yeast": size})
            size *= np.exp(0.2 * (0.9 - rate - size / 1000) + rng.normal(0, 0.003))
    return pd.DataFrame(rows).assign(day=lambda table: table["day"] / 5)


def test_a_setting_that_differs_between_runs_is_a_covariate():
    table = chemostats([0.1, 0.3, 0.6])
    for options in ({}, {"replicate": "flask,flow", "covariates": "flow"}):
        stream = read(table, **options)
        assert (stream.covariates, stream.warnings) == (("flow",), ())
        assert fit(stream, method="log").growth[0] == pytest.approx(0.9, abs=0.05)
    assert read(table, ignore="flow").covariates == ()


def test_settings_that_the_runs_cannot_tell_apart_get_a_warning():
    stream = read(chemostats([0.1, 0.1, 0.6, 0.6]).assign(pump=lambda table: 7 * table["flow"]))
    assert stream.covariates == ()
    assert "different-settings" in codes(stream)


def test_dilution_in_real_chemostats(shared):
    assert read(shared / "data" / "communities" / "becks.csv").covariates == ("dilution",)


def test_a_code_in_a_covariate_is_asked_about(cases, answered):
    text = (cases / "light.csv").read_bytes().replace(b"Pond,9.7,202.0", b"Pond,-999,202.0")
    stream = answered(
        text, "line 6, column 'Temperature'.*--missing=-999", covariates="Temperature"
    )
    assert np.flatnonzero(np.isnan(stream.covariate_values)).tolist() == [4]
    assert read(text, covariates="Temperature", scale="linear").covariate_values.min() == -999


@pytest.mark.parametrize(
    ("value", "is_code"), [(9999, True), (-99.9, True), (-12, False), (140, False)]
)
def test_a_code_is_told_from_a_frost_or_a_storm(walks, value, is_code):
    walks["weather"] = np.where(walks.index % 20 == 7, value, walks.index % 11 - 2.5)
    assert isinstance(preview(walks, covariates="weather").error, Question) == is_code


def test_a_subsample_is_an_effort(cases, answered):
    stream = answered(cases / "subsample.csv", "--effort 'subsample volume ml'")
    assert stream.species == ("daphnia", "bosmina")
    assert not discover(stream).links


@pytest.mark.parametrize("name", ["vol_filtered_m3", "Tow duration min", "aliquot_ml", "area ha"])
def test_an_effort_whose_unit_has_no_brackets(walks, answered, name):
    stream = answered(walks.assign(**{name: walks.index % 7 + 2.5}), "--effort")
    assert stream.species == tuple(walks)


def test_the_logarithm_of_real_fish_is_offered_as_a_covariate(shared):
    with pytest.raises(Question, match="--covariates phosphorus,logfish") as asked:
        read(shared / "data" / "communities" / "west_long_lake.csv")
    assert {"covariates": "phosphorus,logfish"} in [each.options for each in asked.value.answers]


def test_a_logarithm_among_abundances_is_offered_as_a_covariate(walks):
    table = walks.assign(phosphorus=walks.index % 7, logfish=np.log(walks["Floh"][::-1].to_numpy()))
    with pytest.raises(Question, match=r"Alge,Floh,Milbe; .* --covariates phosphorus,logfish"):
        read(table)
    asked = preview(table.rename(columns={"logfish": "ln_flow"}), covariates="phosphorus").error
    assert {"covariates": "phosphorus,ln_flow"} in [answer.options for answer in asked.answers]
    assert len(read(walks.assign(logperch=table["logfish"])).species) == 4
