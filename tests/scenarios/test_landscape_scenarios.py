"""Scenarios with maps, drivers and drawn webs: their files, sweeps and experiments."""

import json

import numpy as np
import pandas as pd
import pytest

from ibm import FoodWeb, Habitat, Parameters, niche_web, simulate
from inference import metrics, plot_maps
from scenarios import experiment, load_scenario, plan, write_report
from scenarios.ensembles import open_sweep, sweep
from scenarios.input_tables import read_series

FILES = {
    "coast.toml": """
        steps = 12
        web = "links.csv"
        mutualists = ["crab"]
        parameters = { immigration_rate = 0.05 }

        [habitat]
        map = "bay.asc"
        magnify = 4
        regions = { reserve = 1, fished = 2 }
        barred = { cod = ["reserve"] }

        [drivers.heat]
        parameter = "synthesis"
        amplitude = 0.5
        file = "weather.csv"
        column = "temperature"
        every = 3

        [candidates.all]
        links = "all"
    """,
    "links.csv": "resource,consumer\nweed,crab\ncrab,cod\ncod,cod\n",
    "bay.asc": "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 2\n1 2 0\n",
    "weather.csv": "day,temperature,rain\n1,10,0\n2,-5,1\n3,15,0\n4,5,2\n,,\n",
}
DRAWN = load_scenario("sixty-species").changed(
    size=16, steps=30, **{"random_web.species": 16, "random_web.connectance": 0.12}
)


@pytest.fixture
def coast(tmp_path):
    folder = tmp_path / "coast"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder / "coast.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def codes(result):
    return [remark.code for remark in result.remarks]


def test_a_file_runs_as_the_same_python_does(coast):
    web = FoodWeb({"crab": ["weed"], "cod": ["crab", "cod"]}, mutualists=["crab"])
    zones = np.kron([[1, 2, 2], [1, 2, 0]], np.ones((4, 4)))
    habitat = Habitat(zones, regions={"reserve": 1, "fished": 2}, barred={"cod": "reserve"})
    heat = {"parameter": "synthesis", "amplitude": 0.5, "values": [10, -5, 15, 5], "every": 3}
    options = {"habitat": habitat, "drivers": {"heat": heat}, "immigration_rate": 0.05}
    scenario = load_scenario(coast)
    pd.testing.assert_frame_equal(scenario.simulate(), simulate(web, 12, seed=1, **options))
    record = scenario.provenance()
    assert record["habitat"] == habitat.record() and record["mutualists"] == ["crab"]
    assert record["drivers"]["heat"]["values"]["count"] == 4 and "size" not in record["parameters"]
    added = record.keys() - load_scenario("food-chain").provenance().keys()
    assert added == {"habitat", "mutualists", "drivers"}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("weather.csv", "2,-5", "2,", "weather.csv, line 3, column 'temperature': an empty cell"),
        ("weather.csv", "2,-5", "2,cold", "line 3, column 'temperature': 'cold' is not a number"),
        ("weather.csv", "4,5", "6,5", "line 5, column 'day': the time does not rise"),
        ("weather.csv", ",,", "Total,25,3", "line 6, column 'day': this is not a time"),
        ("coast.toml", 'column = "temperature"', "", "say which column of weather.csv"),
        ("coast.toml", "column =", "colum =", "drivers.heat: .*did you mean 'column'"),
        ("coast.toml", "every = 3", "", "lasts 4 steps, and the run needs 12"),
        ("coast.toml", "regions =", "region =", "'habitat.region'; did you mean 'regions'"),
        ("coast.toml", '"links.csv"', '{ crab = "weed" }', "web.crab: it should be a valid list"),
        ("coast.toml", '"links.csv"', '"lost.csv"', "web: .*lost.csv"),
        ("coast.toml", 'web = "links.csv"', "random_web = {}", "decides mutualists"),
        ("bay.asc", "1 2 0", "1 2 5", "habitat: .*bay.asc: the map holds the value 5"),
    ],
)
def test_a_mistake_is_refused_with_its_place(coast, name, old, new, message):
    edit(coast.with_name(name), old, new)
    with pytest.raises(ValueError, match=f"coast.toml: .*{message}"):
        load_scenario(coast)


def test_no_result_replaces_a_file_that_the_scenario_reads(coast, foodweb):
    for command, out in (("simulate", "weather.csv"), ("simulate", "bay.asc"), ("compare", "")):
        refused = foodweb(command, coast, "--out", coast.parent / out, "--force")
        assert refused.status == 2 and "would overwrite its input" in refused.err
    coast.with_name("weather.csv").rename(coast.with_name("effects.csv"))
    edit(coast, "weather.csv", "effects.csv")
    result = experiment(coast, destroy=0.5, replicates=1, jobs=1)
    with pytest.raises(ValueError, match=r"its input, effects\.csv"):
        write_report(result, coast.parent, force=True)
    assert coast.with_name("effects.csv").read_text() == FILES["weather.csv"]


def test_a_drawn_web_follows_the_seed_unless_it_has_its_own():
    other = DRAWN.changed(seed=2)
    assert other.web == niche_web(16, 0.12, 0.5, seed=2) != DRAWN.web
    assert other.plants == other.web.plants and other.reference != DRAWN.reference
    assert DRAWN.with_this_web().changed(seed=2).web == DRAWN.web
    assert DRAWN.changed(web=other.web).changed(seed=3).species == other.species
    assert other.count_bites and other.provenance()["random_web"]["mutualism"] == 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pattern": "patchy"}, "pattern needs destroy"),
        ({"destroy": 0.5, "pattern": "patchey"}, "did you mean 'patchy'"),
        ({"destroy": 0.5, "interventions": [{"at": 1, "destroy": 0.1}] * 2}, "any of 2"),
        ({"random_web.mutalism": 1}, "did you mean 'random_web.mutualism'"),
        ({"drivers.light.period": 9}, r"has no \[drivers\]"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        DRAWN.changed(**changes)


def test_a_sweep_of_drawn_webs_is_by_group_and_each_run_replays(foodweb, tmp_path):
    vary = {"destroy": [0.5], "pattern": ["patchy", "random"], "random_web.mutualism": [0, 1]}
    saved = sweep(DRAWN, vary, replicates=2, out=tmp_path / "out", jobs=1, maps=True)
    runs = saved.metrics
    assert (runs["living_area"] == 128).all() and runs["web_seed"].nunique() == 2
    assert ((runs["mutualist.mean"] > 0) == (runs["random_web.mutualism"] == 1)).all()
    headers = [tuple(pd.read_csv(saved.folder / file, nrows=0)) for file in runs["file"]]
    assert runs.assign(links=headers).groupby("replicate")["links"].nunique().eq(1).all()
    assert len(set(headers)) == 2 and "group" in pd.read_csv(saved.folder / "summary.csv")

    run = runs.iloc[-1]
    assert (
        run["file"] == "runs/destroy=0.5,pattern=random,random_web.mutualism=1.0/replicate-002.csv"
    )
    settings = {"random_web.species": 16, "random_web.connectance": 0.12, **run[list(vary)]}
    settings |= {"random_web.seed": run["web_seed"], "size": 16}
    typed = [f"--set={name}={value}" for name, value in settings.items()]
    again = tmp_path / "again.csv"
    foodweb(
        "simulate", "sixty-species", "--steps", 30, "--seed", run["seed"], *typed, "--out", again
    )
    assert again.read_bytes() == (saved.folder / run["file"]).read_bytes()
    maps = np.load((saved.folder / run["file"]).with_suffix(".maps.npz"))
    last = pd.read_csv(again).iloc[-1][maps["species"]]
    assert maps["counts"].sum(axis=(1, 2)).tolist() == last.tolist()
    with pytest.raises(ValueError, match="choose one replicate"):
        saved.stream(pattern="random", **{"random_web.mutualism": 1})


def test_a_sweep_keeps_drivers_and_regions_and_refuses_changed_files(coast, foodweb, tmp_path):
    (tmp_path / "rows.csv").write_text("pattern,drivers.heat.amplitude\nPatchy,0.2\nrandom,0.4\n")
    options = ("--design", tmp_path / "rows.csv", "--set", "destroy=0.25", "--jobs", 1)
    command = ("sweep", coast, *options, "--out", tmp_path / "out")
    rows = json.loads(foodweb(*command, "--no-streams", "--json").out)["design"]
    assert [row["pattern"] for row in rows] == ["patchy", "random"]
    assert rows[0]["cod.mean_in.reserve"] == 0 < rows[0]["cod.mean_in.fished"]
    assert not list(tmp_path.glob("out/runs/*/*.csv"))
    with pytest.raises(ValueError, match="keeps no streams"):
        open_sweep(tmp_path / "out").stream(pattern="patchy")

    assert json.loads(foodweb(*command, "--json").out)["design"] == rows
    stream = open_sweep(tmp_path / "out").stream(pattern="patchy")
    assert stream.has_bites and stream.to_frame()["heat.driver"][::3].tolist()[:2] == [1.1, 0.8]
    for name, old, new, cause in [
        ("bay.asc", "1 2 0", "1 1 0", "habitat.sha256"),
        ("weather.csv", "2,-5", "2,-4", "drivers.heat.values.sha256"),
    ]:
        edit(coast.with_name(name), old, new)
        assert f"other settings: {cause}" in foodweb(*command).err
        edit(coast.with_name(name), new, old)


def test_a_run_without_its_measures_is_measured_from_its_stream(tmp_path):
    chain = load_scenario("food-chain").changed(size=15, steps=260, immigration_rate=0.01)
    whole = sweep(chain, {"occupancy": [0.3]}, out=tmp_path, jobs=1).metrics
    (file,) = tmp_path.glob("runs/*/*.metrics.json")
    file.unlink()
    bare = sweep(chain, {"occupancy": [0.3]}, out=tmp_path, jobs=1).metrics
    assert not file.exists() and {"moran_i", "occupancy_measured"} <= {*whole} - {*bare}
    chief = ["plant.mean", "evenness", "cv_population", "is_area_mean", "top_predator_total"]
    pd.testing.assert_frame_equal(bare[chief], whole[chief])
    direct = metrics(pd.read_csv(tmp_path / whole["file"][0])).community
    assert whole["is_mean"][0] == pytest.approx(direct["is_mean"])


def test_the_reserve_keeps_its_kelp(foodweb, tmp_path):
    (tmp_path / "mine.toml").write_text(foodweb("scenario", "reserve").out, encoding="utf-8")
    edit(tmp_path / "mine.toml", "magnify = 6", "magnify = 3")
    scenario = load_scenario(tmp_path / "mine.toml").changed(steps=1400, discard=0)
    result = experiment(scenario, replicates=3, jobs=1)
    ratios = result.regions.set_index(["region", "species"])["ratio"]
    assert ratios["fished", "lobster"] < 0.5 < 0.8 < ratios["reserve", "lobster"]
    assert ratios["fished", "kelp"] < 0.7 < ratios["reserve", "kelp"]
    assert result.effects["predicted"].isna().all() and "no-prediction" in codes(result)
    assert "in the region fished from step 1,000" in result.summary[0]


def test_an_experiment_destroys_and_restores_in_a_region(coast, foodweb, tmp_path):
    options = ("--destroy", 0.5, "--pattern", "contiguous", "--region", "reserve", "--maps")
    printed = foodweb(
        "experiment", coast, *options, "--replicates", 2, "--jobs", 1, "--out", tmp_path / "out"
    )
    assert "Destroying 50% of the habitat (contiguous) in the region reserve" in printed.out
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert runs["living_area"].tolist() == [64, 64, 80, 80]
    assert len(list(tmp_path.glob("out/runs/*.maps.npz"))) == 4

    lost = load_scenario(coast).changed(destroy=0.5)
    result = experiment(lost, restore=0.5, replicates=2, jobs=1)
    area = result.metrics.set_index("measure").loc["living_area"]
    assert (area["mean_control"], area["difference"], result.start) == (40, 20, 6)
    for arguments, message in [
        ({"restore": 1}, "nothing to restore"),
        ({"region": "reserve"}, "need an intervention"),
        ({"destroy": 0.5, "maps": True}, "needs --out"),
    ]:
        with pytest.raises(ValueError, match=message):
            experiment(coast, **arguments)


def test_both_arms_share_their_web_and_their_drivers():
    noisy = DRAWN.changed(drivers={"sun": {"parameter": "synthesis", "noise": 0.5, "memory": 5}})
    result = experiment(noisy, destroy=0, replicates=2, jobs=1)
    assert "top predator" in set(result.effects["species"]) and "webs-differ" in codes(result)
    assert (result.effects["ratio"] == 1).all() and not result.metrics["difference"].any()

    named = experiment(DRAWN, remove="sp16", replicates=2, jobs=1)
    assert len(named.effects) == 16 and len(named.groups) <= 5 and "one-web" in codes(named)
    assert named.scenario.web == DRAWN.web


def test_candidates_are_compared_on_a_run_with_a_map_a_cannibal_and_a_driver(coast, foodweb):
    edit(coast, "every = 3", "every = 30")
    printed = json.loads(foodweb("compare", coast, "--steps", 120, "--json").out)
    assert printed["best"] == "all" and "heat" in printed["provenance"]["drivers"]


def test_a_plan_looks_for_no_cannibal_and_keeps_to_one_web(coast):
    design = {"samples": 12, "interval": 1, "surveys": 2, "jobs": 1}
    found = plan(DRAWN, **design)
    links = set(zip(found.links["resource"], found.links["consumer"], strict=True))
    assert links == {link for link in DRAWN.web.links if link[0] != link[1]} != set(DRAWN.web.links)
    with pytest.raises(ValueError, match="driver 'heat' lasts 12 steps"):
        plan(coast, **design | {"samples": 20})


@pytest.mark.usefixtures("unrendered")
def test_a_design_may_hold_only_patterns_and_its_maps_can_be_drawn(tmp_path):
    (rows := tmp_path / "rows.csv").write_text("pattern\nrandom\npatchy\n")
    chain = load_scenario("food-chain").changed(size=8, steps=5, destroy=0.3)
    runs = sweep(chain, design=rows, out=tmp_path / "out", maps=True, jobs=1)
    assert set(runs.table["pattern"]) == {"random", "patchy"}
    figure = plot_maps(next(runs.folder.rglob("*.maps.npz")))
    assert [axes.get_title().partition(":")[0] for axes in figure.axes] == list(chain.species)


def test_a_scenario_without_candidates_gets_proposed_ones():
    pair = load_scenario("two-species").changed(size=40, steps=400, candidates={})
    assert "no links" in pair.compare(pair.simulate()).scores


@pytest.mark.parametrize(
    ("heading", "form", "every"),
    [
        ("date", "%d/%m/%Y", "D"),
        ("date", "%m/%d/%Y", "MS"),
        ("date", "%d/%m/%Y", "MS"),
        ("date", "%d %b %Y", "W"),
        ("year,month", "%Y,%m", "MS"),
    ],
)
def test_a_gap_or_disorder_in_a_series_is_refused_in_any_dates(tmp_path, heading, form, every):
    dates = pd.date_range("2020-01-01", periods=30, freq=every).strftime(form)
    rows = [f"{date},{number}.5\n" for number, date in enumerate(dates)]

    def series(rows):
        (tmp_path / "heat.csv").write_text(f"{heading},heat\n{''.join(rows)}")
        return read_series(tmp_path / "heat.csv", "heat")

    assert len(series(rows)) == 30
    for wrong in (rows[:15] + rows[16:], rows[::-1]):
        with pytest.raises(ValueError, match="rows in order, with none missing"):
            series(wrong)


def test_a_constant_series_cannot_be_stretched():
    driver = {"parameter": "synthesis", "values": [2, 2], "amplitude": 0.3}
    with pytest.raises(ValueError, match="never changes"):
        load_scenario("food-chain").changed(drivers={"heat": driver})


def test_destroying_a_whole_region_is_clear_there_without_a_test():
    habitat = Habitat(["12"], regions={"west": 1, "east": 2}, magnify=8)
    pair = load_scenario("two-species").changed(
        parameters=Parameters(immigration_rate=0.05), habitat=habitat, steps=6
    )
    result = experiment(pair, destroy=1, region="west", replicates=2, jobs=1)
    assert result.regions.groupby("region")["clear"].sum().to_dict() == {"east": 0, "west": 2}


def test_a_setting_of_the_generator_is_suggested(tmp_path):
    with pytest.raises(ValueError, match=r"did you mean 'random_web\.mutualism'"):
        sweep(DRAWN, {"mutualism": [0, 1]}, out=tmp_path)


def test_a_loss_that_is_set_holds_in_both_runs_of_an_experiment(foodweb):
    small = ("--size", 8, "--steps", 10, "--replicates", 1, "--jobs", 1)
    done = foodweb("experiment", "food-chain", "--set", "destroy=0.5", "--remove", "plant", *small)
    assert "All runs keep the scenario's own interventions: destroying 50%" in done.out
