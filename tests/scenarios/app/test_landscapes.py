"""Maps, drivers and large webs in the live view, without a browser."""

import shlex
from dataclasses import replace
from io import BytesIO
from threading import Event
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from PIL import Image

from ibm import Habitat, RandomWeb
from inference.plots.style import GROUP_COLOURS
from scenarios import load_scenario
from scenarios.app.charts import LiveCharts
from scenarios.app.kinds import PICKED, kinds_of
from scenarios.app.landscape import GROUND, MOST_PIXELS, name_places, outlines_png
from scenarios.app.panels import Subject, against_truth
from scenarios.app.player import LiveRun, Player
from scenarios.app.repeating import compare_command, document_of, scenario_text
from scenarios.app.run_so_far import Source, first_rows
from scenarios.app.settings import field_labels, step_limit, typed_settings, with_settings
from scenarios.app.watch import addition, ground_key

CHAIN = load_scenario("food-chain")
SIXTY = load_scenario("sixty-species").changed(size=20)
MAP = np.tile([1] * 8 + [2] * 8 + [0] * 4, (10, 1))
BAY = CHAIN.changed(
    habitat=Habitat(MAP, regions={"west": 1, "east": 2}, barred={"predator": "west"})
)
SERIES = {"rain": {"parameter": "living_cost", "values": [0.01, 0.03], "every": 5}}
FILE = """
steps = 60
[random_web]
species = 12
connectance = 0.15
[habitat]
map = "bay.asc"
regions = { 'west "é"' = 1, east = 2 }
[drivers.light]
parameter = "synthesis"
noise = 0.2
[[interventions]]
at = 2
until = 55
set = { living_cost = 0.02 }
[[interventions]]
at = 50
destroy = 0.1
"""


def colours(png):
    pixels = np.asarray(Image.open(BytesIO(png)).convert("RGB"))
    return np.apply_along_axis(lambda pixel: to_hex(pixel / 255).upper(), 2, pixels)


def act(run, **request):
    run.requests.append(request)
    run.advance(1)
    assert run.refusal == ""


def stream_of(run):
    return first_rows(run.model.datacollector, run.frame.step + 1)


def test_empty_destroyed_and_missing_habitat_each_have_their_colour():
    run = LiveRun(BAY.changed(abundances={"plant": 0}, immigration_rate=0))
    act(run, destroy=0.5, region="east")
    drawn = colours(run.frame.cells.png(BAY.species, kinds_of(BAY.web)))
    key = ground_key(run.frame.cells)
    assert list(key) == ["empty cell", "destroyed: 25% of the habitat", "no habitat"]
    empty, destroyed, outside = (drawn == colour for colour in key.values())
    assert (outside == (MAP == 0)).all() and (empty == (run.model.zones() > 0)).all()
    assert MAP[destroyed].tolist() == [2] * 40

    act(run, destroy=1)
    assert run.extinction_notice() == "No habitat is left."
    act(run, restore=1)
    assert list(ground_key(run.frame.cells)) == ["empty cell", "no habitat"]


def test_outlines_lie_between_regions_and_names_within_them():
    opaque = np.asarray(Image.open(BytesIO(outlines_png(BAY.habitat))))[..., 3] > 0
    across = np.nonzero(opaque)[1] / opaque.shape[1]
    assert opaque.any(axis=1).all() and across == pytest.approx(8 / 20, abs=0.005)
    places = name_places(BAY.habitat)
    assert [MAP[int(10 * y), int(20 * x)] for y, x in map(places.get, ("west", "east"))] == [1, 2]
    most = Habitat([range(1, 256)], regions={str(value): value for value in range(1, 256)})
    assert len(name_places(most)) == 255


def test_a_large_map_is_thinned_for_the_page_and_too_large_a_one_refused():
    strip = CHAIN.changed(habitat=Habitat(np.ones((3, 40 * MOST_PIXELS))))
    run = LiveRun(strip)
    assert np.array_equal(run.frame.cells.top, run.model.landscape()[:, ::40])
    with pytest.raises(ValueError, match="3 × 20,000 cells, and with the agents engine"):
        with_settings(strip, typed_settings(strip) | {"engine": "agents"})


def test_a_large_web_is_drawn_by_group_and_a_picked_species_shows_beneath_others():
    run, web = LiveRun(SIXTY), SIXTY.web
    kinds, top = kinds_of(web), run.model.landscape()
    own = [GROUP_COLOURS[group] for group in web.groups.values()]
    expected = np.array([*own, GROUND["empty cell"]])[top]
    assert (colours(run.frame.cells.png(web.species, kinds)) == expected).all()
    picked = colours(run.frame.cells.png(web.species, kinds, "sp01")) == PICKED
    assert picked.sum() == run.frame.abundance("sp01") > (top == 0).sum()


def test_the_charts_show_groups_a_picked_species_and_drivers():
    run = LiveRun(SIXTY.changed(drivers=SERIES))
    run.advance(4)
    act(run, remove=SIXTY.web.mutualists)
    kinds, stream = kinds_of(SIXTY.web), stream_of(run)
    assert pd.DataFrame(run.frame.recent).equals(stream.astype(float))
    charts = LiveCharts(kinds, run.model.drivers, "sp60")
    charts.png(run.frame.recent, (kinds[0], kinds[1]))
    heights = {name: axes.lines[0].get_ydata().tolist() for name, axes in charts.axes.items()}
    assert heights["populations"] == stream[list(SIXTY.web.plants)].sum(axis=1).tolist()
    assert heights["picked"] == stream["sp60"].tolist()
    assert heights["drivers"] == pytest.approx([0.5] * 5 + [1.5])
    assert charts.axes["populations"].get_ylim() == (0, 1000)


def test_an_addition_is_shared_by_those_that_may_be_in_the_region():
    animals, settings = ["herbivore", "predator"], BAY.settings()
    assert addition(animals, settings, "east") == {"herbivore": 2, "predator": 2}
    assert addition(animals, settings, "west") == {"herbivore": 4}
    assert sum(addition(SIXTY.web.plants, SIXTY.changed(size=100).settings(), None).values()) == 50


def test_only_the_fields_that_apply_are_offered():
    driven = BAY.changed(drivers=SERIES)
    assert field_labels(CHAIN).keys() - field_labels(driven).keys() == {"size", "living_cost"}
    of_sixty = field_labels(SIXTY).keys() - field_labels(CHAIN).keys()
    assert {"random_web.mutualism", "mutualist_efficiency"} < of_sixty


def test_a_run_stops_where_a_series_ends_or_before_it_fills_the_memory():
    scenario = BAY.changed(drivers=SERIES)
    player = Player(scenario)
    player.jump(50)
    player.work(scenario, player.order.value, Event())
    assert player.run.value.frame.step == 10 and "'rain'" in player.problem.value
    assert step_limit(SIXTY)[0] < step_limit(CHAIN)[0] == 200_000


def test_the_command_spells_the_generators_settings():
    typed = {"random_web.mutualism": "1", "random_web.seed": "7", "sp60.living_cost": "0.02"}
    ran = with_settings(SIXTY, typed_settings(SIXTY) | typed)
    assert ran.web == RandomWeb(mutualism=1).draw(7)
    words = shlex.split(compare_command("sixty-species", SIXTY, ran))
    changes = {"random_web.mutualism=1.0", "random_web.seed=7", "sp60.living_cost=0.02"}
    assert {word for word in words if "=" in word} == changes


def test_the_scenario_file_repeats_a_run_with_its_settings_and_clicks(tmp_path):
    header = "ncols 20\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 1"
    np.savetxt(tmp_path / "bay.asc", MAP, "%d", header=header, comments="")
    (source := tmp_path / "bay.toml").write_text(FILE, encoding="utf-8")
    original = load_scenario(source)
    typed = {"steps": "30", "seed": "5", "random_web.mutualism": "0.5", "sp12.mating_cost": "0.1"}
    run = LiveRun(with_settings(original, typed_settings(original) | typed))
    run.advance(5)
    act(run, destroy=0.4, pattern="patchy", region='west "é"')
    act(run, remove=["sp01", "sp12"], region="east")
    act(run, add={"sp12": 4}, region=None)
    act(run, restore=0.5, pattern="contiguous")
    run.advance(21)
    ran = replace(run.scenario, interventions=run.schedule.interventions)
    text = scenario_text(document_of(str(source)), ran)
    (again := tmp_path / "again.toml").write_text(text, encoding="utf-8")
    pd.testing.assert_frame_equal(load_scenario(again).simulate(), stream_of(run))


def test_a_large_web_is_drawn_once_with_the_links_found_on_it():
    web = SIXTY.web
    links = [SimpleNamespace(resource=r, consumer=c) for r, c in (web.links[0], ("sp01", "sp02"))]
    discovery = SimpleNamespace(links=links, species=web.species, table=None, events=None)
    (axes,) = against_truth(discovery, web.links, web).figures["discovered"]().axes
    assert {*web.groups.values()} <= {each.get_text() for each in axes.get_legend().get_texts()}


def test_a_large_web_is_discovered_with_its_births_and_deaths():
    run, web = LiveRun(SIXTY), SIXTY.web
    act(run, destroy=0.1)
    run.advance(99)
    source = Source(run.model.datacollector, web.species)
    report = Subject(source, SIXTY, web.links, lambda steps: {}).discover(source.stream(100), 100)
    assert report.findings.conclusion[0].startswith("From the abundances, births and deaths")
