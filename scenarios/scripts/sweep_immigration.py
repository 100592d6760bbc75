"""Sweep the immigration rate on all cores, and fit the pooled replicates at each rate."""

from inference import fit
from scenarios import load_scenario
from scenarios.ensembles import sweep

RATES = (1e-5, 1e-4, 1e-3)


def main(size: int = 200, steps: int = 10_000, out: str = "immigration-sweep") -> None:
    scenario = load_scenario("two-species").changed(size=size, steps=steps)
    runs = sweep(scenario, {"immigration_rate": RATES}, replicates=3, out=out)
    for rate in RATES:
        print(f"immigration_rate = {rate:g}")
        print(fit(runs.stream(immigration_rate=rate).discard(scenario.discard)))


if __name__ == "__main__":
    main()
