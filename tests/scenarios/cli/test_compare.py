import csv
import json

import pandas as pd
import pytest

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
    assert isinstance(chain["stable"], bool)


def test_replicates_give_the_median_of_single_runs(foodweb):
    def errors(*options):
        result = foodweb("compare", "food-chain", *SMALL, "--json", *options)
        return [each["max_re"] for each in strict(result.out)["candidates"]]

    singles = pd.DataFrame([errors("--seed", seed) for seed in (3, 4, 5)])
    assert errors("--seed", 3, "--replicates", 3) == pytest.approx(singles.median().tolist())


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
    assert figures == {"populations", "webs", "errors", "predictions"}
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


def test_a_lead_by_bic_alone_is_not_called_support(foodweb):
    assert "Best supported" in foodweb("compare", "hare-lynx", "--scenario", "hare-lynx").out
    result = foodweb("compare", "hare-lynx", "--scenario", "hare-lynx", "--discard", 13)
    assert "does not separate" in result.out


@pytest.mark.parametrize("level", ["low", "high"])
@pytest.mark.parametrize("name", ["two-species", "food-chain", "five-species"])
def test_the_reference_streams_are_compared(foodweb, shared, name, level):
    path = shared / "data" / "reference" / f"{name}-{level}.csv"
    document = strict(foodweb("compare", path, "--scenario", name, "--json").out)
    true_web = document["candidates"][1]
    assert true_web["status"] == "ok"
    assert true_web["baseline_max_re"] > 0
    if name != "two-species":
        assert true_web["abundance_rank"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare no-such", "neither a file nor a built-in"),
        ("compare counts.csv", "give --scenario"),
        ("compare hare-lynx", "no [web] to simulate"),
        ("compare rosenzweig-macarthur", "ODE scenario"),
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
