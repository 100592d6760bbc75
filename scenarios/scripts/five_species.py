"""Compare M0–M8 on the five-species web, then look through all 1,024 topologies."""

from inference import search_topologies
from scenarios import load_scenario


def main(size: int = 200, steps: int = 10_000) -> None:
    scenario = load_scenario("five-species").changed(size=size, steps=steps)
    comparison = scenario.compare(scenario.simulate())
    print(comparison.table[["rank", "candidate", "max_re", "baseline_max_re", "stable"]])

    topologies = search_topologies(comparison.window, plants=comparison.plants)
    print(topologies.groupby("link_count").agg(stable=("stable", "sum"), best=("max_re", "min")))


if __name__ == "__main__":
    main()
