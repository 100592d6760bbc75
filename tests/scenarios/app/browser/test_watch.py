"""Running a world, and acting on it."""

import re
from base64 import b64decode
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from scenarios import load_scenario
from tests.scenarios.app.browser.actions import (
    MARKUP,
    button,
    choose,
    download,
    eventually,
    expect,
    reset_with,
    step_shown,
    stream_of,
)

BROKEN_WORDS = """legend => [...legend.querySelectorAll("th, td, button")]
    .flatMap(cell => [...cell.childNodes].filter(node => node.nodeType === Node.TEXT_NODE))
    .flatMap(node => [...node.data.matchAll(/\\S+/g)].filter(word => {
        const range = new Range();
        range.setStart(node, word.index);
        range.setEnd(node, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(String))"""
# Each click is to come while the step of an earlier one is still being drawn.
QUICK_CLICKS = """buttons => buttons.forEach((each, i) => setTimeout(() => each.click(), 40 * i))"""


def test_play_change_a_parameter_and_reset(page):
    charts = page.get_by_alt_text("Populations, births, deaths, immigrants and the phase plane")
    first_charts = charts.get_attribute("src")
    button(page, "Play").click()
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"Step [\d,]{3,}"))
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    assert charts.get_attribute("src") != first_charts

    choose(page, "Scenario", "food-chain")
    expect(page.get_by_role("timer")).to_have_text("Step 0")
    reset_with(page, {"Size": 40, "Seed": 7, "Reproduction rate": 0.3})
    choose(page, "Steps per frame", "5")
    button(page, "Step").click()
    expect(page.get_by_role("timer")).to_have_text("Step 5")
    expect(button(page, "Step")).to_be_enabled()

    model = load_scenario("food-chain").changed(size=40, seed=7, reproduction_rate=0.3).model()
    model.advance(5)
    stream = model.datacollector.get_model_vars_dataframe()
    counts = [f"{stream[name].iloc[-1]:,}" for name in model.web.species]
    expect(page.locator(".fw-legend td.number")).to_have_text(counts)
    address = page.get_by_alt_text("The landscape").get_attribute("src")
    image = Image.open(BytesIO(b64decode(address.partition(",")[2]))).convert("RGB")
    swatches = [
        swatch.evaluate("swatch => swatch.style.background")
        for key in (".fw-legend", ".fw-ground")
        for swatch in page.locator(f"{key} .fw-swatch").all()
    ]
    colours = np.array([re.findall(r"\d+", swatch) for swatch in swatches], dtype=int)
    assert (np.asarray(image) == colours[model.landscape()]).all()
    assert stream_of(page).equals(stream)


def test_remove_the_predator_in_mid_run_and_add_it_again(page):
    choose(page, "Scenario", "food-chain")
    choose(page, "Add a trait", "plant.living_cost")
    reset_with(page, {"Size": 40, "Immigration rate": 0.01, "plant.living_cost": 0.02})
    button(page, "Play").click()
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"Step [\d,]{3,}"))
    button(page, "Remove predator").click()
    expect(page.get_by_text("Removed: predator.")).to_be_visible()
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    button(page, "Remove herbivore").click()  # Without its predator it may fill every place.
    expect(page.get_by_text("Removed: herbivore, predator.")).to_be_visible()
    button(page, "Add predator").click()
    expect(page.get_by_text("Removed: herbivore.")).to_be_visible()

    stream = stream_of(page)
    (removal,), (second,), (addition,) = (
        np.flatnonzero(stream[name])
        for name in ("predator.removed", "herbivore.removed", "predator.added")
    )
    assert stream["predator.removed"][removal] == stream["predator"][removal - 1] > 0
    assert removal > 100 and not stream["predator"][removal:addition].any()
    clicks = [
        {"at": removal - 1, "remove": "predator"},
        {"at": second - 1, "remove": "herbivore"},
        {"at": addition - 1, "add": {"predator": 8}},
    ]
    typed = {"size": 40, "immigration_rate": 0.01, "plant.living_cost": 0.02}
    scenario = load_scenario("food-chain").changed(interventions=clicks, **typed)
    pd.testing.assert_frame_equal(stream, scenario.changed(steps=len(stream) - 1).simulate())


def test_a_half_typed_setting_survives_a_redraw(page):
    button(page, "Skip transient").click()
    page.get_by_label("Size").fill("40")
    expect(page.get_by_role("timer")).to_have_text("Step 2,000")
    expect(button(page, "Play")).to_be_enabled()
    button(page, "Reset").click()
    expect(page.get_by_text("Landscape, 40 × 40")).to_be_visible()


def test_a_bad_setting_and_an_extinction_give_messages(page):
    page.get_by_label("Living cost").fill(MARKUP)
    button(page, "Reset").click()
    expect(page.get_by_role("alert")).to_contain_text("Living cost must be a number")
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)

    reset_with(page, {"Size": 10, "Living cost": 0.9, "Immigration rate": 0})
    button(page, "Play").click()
    expect(page.get_by_role("status").filter(has_text="Died out")).to_have_text(
        "Died out: plant_a, herbivore_a, plant_b, herbivore_b, predator. "
        "With no immigration, that is for good."
    )
    expect(button(page, "Play")).to_be_disabled()


def test_a_long_run_holds_up_neither_its_own_tab_nor_another(page, open_tab, app):
    other = open_tab(app)
    choose(page, "Engine", "agents")
    reset_with(page, {"Size": 60, "Full run": 200_000})
    button(page, "Run to the end").click()
    expect(page.get_by_role("timer")).not_to_have_text("Step 0")

    page.get_by_role("tab", name="Compare webs").click()
    expect(page.get_by_text("This needs 3,000 steps")).to_be_visible()
    button(other, "Step").click()
    expect(other.get_by_role("timer")).to_have_text("Step 20")
    expect(other.get_by_text("Landscape, 200 × 200")).to_be_visible()
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_enabled()
    assert 0 < step_shown(page) < 200_000


def test_the_legend_quick_clicks_a_trait_for_all_prey_and_a_refusal(page, foodweb, tmp_path):
    page.set_viewport_size({"width": 1280, "height": 720})
    legend = page.get_by_label("Legend")
    expect(legend).to_contain_text("herbivore_a")
    assert legend.evaluate(BROKEN_WORDS) == []
    edges, charts = legend.bounding_box(), page.locator(".fw-charts").bounding_box()
    assert edges["x"] + edges["width"] <= charts["x"]

    legend.get_by_role("button", name="Remove").evaluate_all(QUICK_CLICKS)
    removed = "Removed: plant_a, herbivore_a, plant_b, herbivore_b, predator."
    expect(page.get_by_text(removed).or_(page.get_by_role("alert"))).to_have_text(removed)

    choose(page, "Scenario", "keystone")
    expect(page.get_by_label("predator.capture_probability.herbivore_a")).to_have_value("0.4")
    page.get_by_label("Add a trait").locator("..").click()
    trait = page.get_by_role("option", name="predator.capture_probability", exact=True)
    menu = page.locator(".menuable__content__active")  # It gains entries as it is scrolled.
    eventually(lambda: menu.evaluate("menu => menu.scrollBy(0, 500)") or trait.count())
    trait.click()
    expect(page.get_by_label("predator.capture_probability.herbivore_a")).to_be_hidden()
    reset_with(page, {"Size": 30, "predator.capture_probability": 0.9})

    button(page, "Add plant").click()  # Plants fill the world at first.
    expect(page.get_by_text("Not done")).to_be_visible()
    expect(button(page, "Step")).to_be_enabled()
    button(page, "Step").click()
    expect(page.get_by_role("timer")).to_have_text("Step 21")
    expect(page.get_by_text("Not done")).to_be_hidden()

    words = ["keystone", "--size", 30, "--set", "predator.capture_probability=0.9"]
    assert foodweb("simulate", *words, "--out", tmp_path / "run.csv").status == 0
    pd.testing.assert_frame_equal(stream_of(page), pd.read_csv(tmp_path / "run.csv", nrows=22))


def test_act_in_a_region_and_on_a_group_and_repeat_the_run(page, tmp_path):
    choose(page, "Scenario", "reserve")
    expect(page.locator(".fw-landscape span")).to_have_text(["reserve", "fished"])
    edges = page.get_by_alt_text("The landscape").bounding_box()
    rows, columns = load_scenario("reserve").habitat.shape
    assert edges["width"] / edges["height"] == pytest.approx(columns / rows, rel=0.01)
    page.get_by_label("Region", exact=True).select_option("fished")
    page.get_by_label("Pattern").select_option("patchy")
    button(page, "Destroy").click()
    expect(button(page, "Restore")).to_be_enabled()
    (tmp_path / "run.toml").write_text(download(page, "Download the scenario"), encoding="utf-8")
    again = load_scenario(tmp_path / "run.toml")
    click = {"at": 0, "destroy": 0.5, "pattern": "patchy", "region": "fished"}
    assert again.interventions[0].table() == click

    choose(page, "Scenario", "sixty-species")
    button(page, "Remove mutualists").click()
    mutualists = load_scenario("sixty-species").web.mutualists
    expect(page.get_by_label("Legend")).to_contain_text(f"0/{len(mutualists)}")
    button(page, "mutualists").click()
    expect(page.locator(".fw-member td:first-child")).to_have_text(list(mutualists))
    button(page, mutualists[0]).click()
    expect(button(page, mutualists[0])).to_have_attribute("aria-pressed", "true")
