"""Our streams against the published simulator's, which are kept outside this repository.

Usage: python -m benchmarks.reference [--data FOLDER] [--plot FILE] [--runs N]
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.yardstick import report
from ibm import FoodWeb, simulate
from scenarios import load_scenario

TOLERANCES = {"two-species": 0.1, "food-chain": 0.2, "five-species": 0.2}
IMMIGRATION_RATES = {"high": 1e-4, "low": 1e-5}
STEPS, DISCARD = 10_000, 2000
COLOURS = {"plants": "tab:green", "herbivores": "tab:blue", "predators": "tab:red"}


def levels(web: FoodWeb) -> dict[str, list[str]]:
    """The species of each trophic level that the web has."""
    return {level: list(getattr(web, level)) for level in COLOURS if getattr(web, level)}


def means(stream: pd.DataFrame, web: FoodWeb) -> pd.Series:
    """Mean abundance and births per step of each level, after the transient."""
    settled = stream[stream["time"] > DISCARD].mean()
    return pd.Series(
        {
            level + suffix: settled[[name + suffix for name in names]].sum()
            for level, names in levels(web).items()
            for suffix in ("", ".births")
        }
    )


def check(name: str, web: FoodWeb, published: pd.DataFrame, ours: list[pd.DataFrame]) -> float:
    """Print the two sets of means, and return their largest relative difference."""
    table = pd.DataFrame({"published": means(published, web)})
    table["ours"] = sum(means(stream, web) for stream in ours) / len(ours)
    table["percent"] = 100 * (table["ours"] / table["published"] - 1)
    print(f"\n{name}\n{table.round(1)}")
    return float(table["percent"].abs().max()) / 100


def main() -> None:
    """Check the mean of our runs for each setting, and plot the first beside the published run."""
    parser = argparse.ArgumentParser(description=__doc__)
    beside = Path(__file__).resolve().parents[2] / "shared" / "data" / "reference"
    parser.add_argument("--data", type=Path, default=beside)
    parser.add_argument("--plot", type=Path, default=Path("results/reference.png"))
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    seeds = range(1, arguments.runs + 1)
    if not arguments.data.is_dir():
        parser.error(f"the published simulator's streams are not in {arguments.data}")

    figure = Figure(figsize=(11, 13), layout="constrained")
    rows = iter(figure.subplots(len(TOLERANCES) * len(IMMIGRATION_RATES), 2, sharey="row"))
    for scenario, tolerance in TOLERANCES.items():
        web = load_scenario(scenario).web
        assert web is not None
        for label, rate in IMMIGRATION_RATES.items():
            name = f"{scenario}-{label}"
            published = pd.read_csv(arguments.data / f"{name}.csv")
            ours = [simulate(web, STEPS, seed=seed, immigration_rate=rate) for seed in seeds]
            worst = check(name, web, published, ours)
            report("largest difference", f"{worst:.1%}", f"{tolerance:.0%}", worst <= tolerance)
            shown = {"published": published, "ours, seed 1": ours[0]}
            for axes, (source, stream) in zip(next(rows), shown.items(), strict=True):
                for level, names in levels(web).items():
                    total = stream[names].sum(axis=1)
                    axes.plot(stream["time"], total, color=COLOURS[level], lw=0.6, label=level)
                axes.set_title(f"{name}: {source}", fontsize="medium")
    figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("step")
    figure.supylabel("individuals")
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.plot, dpi=90)
    print(f"\nThe plot is in {arguments.plot}")


if __name__ == "__main__":
    main()
