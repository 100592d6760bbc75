import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from inference import discover, read
from inference.paths import EXAMPLES
from scenarios import load_scenario

SMALL = ("--size", 60, "--steps", 1000)


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_comparing_a_saved_run_equals_comparing_the_scenario(foodweb, tmp_path):
    foodweb("simulate", "food-chain", *SMALL, "--out", tmp_path / "run.csv")
    saved = foodweb("compare", tmp_path / "run.csv", "--scenario", "food-chain", "--json")
    direct = strict(foodweb("compare", "food-chain", *SMALL, "--json").out)["candidates"]
    assert strict(saved.out)["candidates"] == direct
    chain = direct[1]
    assert chain["links"] == [["plant", "herbivore"], ["herbivore", "predator"]]
    assert chain["max_re"] == max(max(rates.values()) for rates in chain["re"].values())
    assert chain["baseline_max_re"] > 0
    from_counts = [rate for rates in chain["re_from_counts"].values() for rate in rates.values()]
    assert chain["max_re_from_counts"] == max(from_counts)
    assert isinstance(chain["stable"], bool)


@pytest.mark.parametrize(
    "source", [["hare-lynx"], ["hare-lynx", "--scenario", "hare-lynx"], ["food-chain", *SMALL]]
)
def test_unbounded_frees_the_signs(foodweb, source):
    def self_terms(*options):
        terms = strict(foodweb("compare", *source, "--json", *options).out)["terms"]
        return [row["estimate"] for row in terms if row["species"] == row["source"]]

    assert max(self_terms()) <= 0 < max(self_terms("--unbounded"))


def test_replicates_give_the_median_of_single_runs(foodweb):
    def scores(*options):
        result = foodweb("compare", "food-chain", *SMALL, "--json", *options)
        return pd.DataFrame(strict(result.out)["candidates"])[["max_re", "weight"]]

    singles = pd.concat([scores("--seed", seed) for seed in (3, 4, 5)]).groupby(level=0)
    expected = singles.agg({"max_re": "median", "weight": "mean"})
    pd.testing.assert_frame_equal(scores("--seed", 3, "--replicates", 3), expected)


def test_names_stay_text_in_every_output(foodweb, tmp_path):
    text = foodweb("scenario", "food-chain").out
    for old, new in (("plant", "=1+1"), ("herbivore", "<script>"), ("predator", r"$\\x$ [red]")):
        text = text.replace(f'"{old}"', f'"{new}"').replace(f"\n{old} =", f'\n"{new}" =')
    (tmp_path / "odd.toml").write_text(text.replace("candidates.M0", 'candidates."[red]=M0"'))
    result = foodweb("compare", tmp_path / "odd.toml", *SMALL, "--out", tmp_path / "out")
    assert result.status == 0
    assert "[red]=M0" in result.out
    assert "true web: M1" in result.out
    figures = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert figures == {"best", "populations", "webs", "errors", "predictions"}
    cells = [
        cell
        for path in (tmp_path / "out").glob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    report = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in report
    assert "<script>" not in report


def test_a_run_that_dies_out_is_reported_and_not_ranked(foodweb, tmp_path):
    options = ("--size", 4, "--steps", 900, "--immigration", 0, "--out", tmp_path)
    result = foodweb("compare", "five-species", *options, "--json")
    document = strict(result.out)
    assert {each["rank"] for each in document["candidates"]} == {None}
    assert document["candidates"][1]["status"] == "extinct species"
    assert (tmp_path / "report.html").exists()


def test_candidates_for_field_data_need_no_simulation(foodweb):
    result = foodweb("compare", "hare-lynx", "--scenario", "hare-lynx", "--json")
    ranks = {each["name"]: each["rank"] for each in strict(result.out)["candidates"]}
    assert ranks["independent"] == 3


def test_the_answer_and_its_weight_come_first(foodweb):
    lines = foodweb("compare", "omnivore", "--size", 100, "--steps", 2000).out.splitlines()
    assert lines[1].startswith("Best web: omnivory, with weight ")
    assert lines[1].endswith("The data clearly favour it.")
    assert "omnivore eats plant" in lines[2]


@pytest.mark.usefixtures("unrendered")
def test_the_conclusion_names_one_winner_and_the_weights_lead_the_tables(foodweb, tmp_path):
    document = strict(foodweb("compare", "food-chain", *SMALL, "--json", "--out", tmp_path).out)
    best, *others = (row["candidate"] for row in document["weights"])
    assert best == document["best"]
    assert "error" not in " ".join(document["conclusion"])
    assert "equal odds" in (tmp_path / "report.html").read_text()
    for name in ("weights", "candidates"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        assert (list(table)[:2], list(table["candidate"])) == (
            ["candidate", "weight"],
            [best, *others],
        )


def test_a_season_reaches_the_weights_and_the_fits(foodweb, tmp_path):
    time, rng = np.arange(120), np.random.default_rng(0)
    logs = np.sin(2 * np.pi * time[:, None] / 12 + [0, 1.5]) + rng.normal(0, 0.2, (120, 2))
    table = pd.DataFrame(np.exp(logs), columns=["a", "b"]).assign(time=time)
    table.to_csv(file := tmp_path / "seasonal.csv", index=False)
    ignored = strict(foodweb("compare", file, "--season", "none", "--json").out)
    assert "plain-season" in ignored["codes"]
    document = strict(foodweb("compare", file, "--json").out)
    assert [each["value"] for each in document["chosen"]] == [12]
    assert "plain-season" not in document["codes"] and document["weight"] != ignored["weight"]
    assert "season" in {row["term"] for row in document["terms"]}
    assert "field-record" in document["codes"]


def test_few_rows_are_not_called_clear(foodweb):
    result = foodweb("compare", "hare-lynx", "--scenario", "hare-lynx", "--discard", 16)
    assert "cannot separate" in result.out and "clearly favour" not in result.out


@pytest.mark.parametrize("name", ["hare-lynx", "counts.txt", "counts"])
def test_a_table_needs_no_scenario(foodweb, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for copy in ("counts.txt", "counts"):
        shutil.copy(EXAMPLES["hare-lynx"], copy)
    document = strict(foodweb("compare", name, "--json").out)
    links = {each["name"]: each["links"] for each in document["candidates"]}
    assert links[document["best"]] == [["hare", "lynx"]]
    assert "seed" not in document and "seed" not in document["provenance"]
    assert sum(each["weight"] for each in document["candidates"]) == pytest.approx(1)


def test_a_scenario_file_may_have_any_ending(foodweb, tmp_path):
    (tmp_path / "mine.txt").write_text(foodweb("scenario", "two-species").out)
    result = foodweb("compare", tmp_path / "mine.txt", "--size", 20, "--steps", 50, "--json")
    assert [each["name"] for each in strict(result.out)["candidates"]] == ["M0", "M1", "M2"]


def test_the_published_simulators_web_is_found_without_a_scenario(foodweb, shared):
    path = shared / "data" / "reference" / "five-species-low.csv"
    document = strict(foodweb("compare", path, "--json").out)
    links = {each["name"]: each["links"] for each in document["candidates"]}
    assert set(map(tuple, links[document["best"]])) == set(load_scenario("five-species").web.links)


def test_wolves_and_sheep_get_errors_though_grass_has_no_counts(foodweb, shared):
    path = shared / "data" / "mesa-models" / "wolf-sheep-2.csv"
    for candidate in strict(foodweb("compare", path, "--json").out)["candidates"]:
        uncounted = [name for name, rates in candidate["re"].items() if rates["births"] is None]
        assert uncounted == ["grass"]


@pytest.mark.parametrize("level", ["low", "high"])
@pytest.mark.parametrize("name", ["two-species", "food-chain", "five-species"])
def test_the_reference_streams_are_compared(foodweb, shared, name, level):
    path = shared / "data" / "reference" / f"{name}-{level}.csv"
    document = strict(foodweb("compare", path, "--scenario", name, "--json").out)
    true_web = document["candidates"][1]
    assert true_web["status"] == "ok"
    assert true_web["baseline_max_re"] > 0
    if name != "two-species":
        stream = read(path).discard(load_scenario(name).discard)
        found = {(link.resource, link.consumer) for link in discover(stream, events=False).links}
        assert found == set(load_scenario(name).web.links)
        assert document["best"] == "M1"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare no-such", "neither a file nor a built-in"),
        ("compare counts.csv", "counts.csv"),
        ("compare hare-lynx --steps 5", "--steps does not apply"),
        ("compare hare-lynx --seed -1", "--seed must be"),
        ("compare rosenzweig-macarthur", "ODE scenario"),
        ("compare food-chain --season 12", "--season applies to a table"),
        ("compare hare-lynx --season 1", "two sampling steps"),
        ("compare food-chain --size 0", "size must be"),
        ("compare food-chain --steps 0", "steps must be"),
        ("compare food-chain --engine fast", "engine must be"),
        ("compare food-chain --discard 20000", "leaves none"),
        ("compare food-chain --discard -1", "discard must be"),
        ("compare food-chain --set sise=3", "the parameters are size"),
        ("compare food-chain --set handling_time=0.5", "handling_time must be a whole number"),
        ("compare food-chain --time day", "--time applies to a table"),
        ("compare food-chain --role fox=plant", "unknown species 'fox'"),
        ("compare hare-lynx --scenario food-chain", "unknown species 'plant'"),
        ("compare hare-lynx --scenario hare-lynx --size 9", "--size does not apply"),
        ("simulate food-chain --out .", "is a folder"),
        ("simulate rosenzweig-macarthur --size 9 --out x.csv", "--size does not apply"),
        (f"compare food-chain --out {__file__}", "is a file"),
    ],
)
def test_bad_input_exits_with_status_2_and_the_cause(foodweb, arguments, message):
    result = foodweb(*arguments.split(maxsplit=3 if __file__ in arguments else -1))
    assert (result.status, result.out) == (2, "")
    assert message in result.err
