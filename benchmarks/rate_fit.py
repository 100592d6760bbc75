"""Rates fitted to counts against the rates that the true web's GLV predicts, on held-out steps.

Each run has 10,000 steps. The first 2,000 are discarded and the last 2,000 held out. M1 is fitted
as in McWilliams, to the best 1,000-step window of the rest. It is also fitted to all of
the rest, which makes it a stronger rival. The rate fit is not told the web.
"""

import argparse

import numpy as np

from inference import Stream, Topology, best_window
from inference.event_rates import EventRates, relative_error
from inference.fitting import fit_as_given
from inference.rate_fit import fit_rates
from scenarios import load_scenario

TARGET = 0.5
FIRST_SEED = 501  # the rate model was developed on seeds 1 and 2 and the reference streams
STEPS, DISCARD, HELD_OUT, WINDOW = 10_000, 2_000, 2_000, 1_000


def maximum_errors(name: str, immigration_rate: float, seed: int) -> tuple[float, ...]:
    """The maximum RE of the rate fit, of Poisson noise, and of M1 fitted in the two ways."""
    scenario = load_scenario(name).changed(
        steps=STEPS, seed=seed, immigration_rate=immigration_rate
    )
    stream = Stream(scenario.simulate()).discard(DISCARD)
    past, future = stream.between(0, STEPS - HELD_OUT), stream.between(STEPS - HELD_OUT, STEPS)
    web = scenario.web
    assert web is not None
    plants = set(web.species) - {consumer for _, consumer in web.links}

    def m1_error(fitted: Stream) -> float:
        glv = fit_as_given(fitted, Topology.from_links(web.links)).glv
        counted = EventRates.of(future)
        return float(np.nanmax(relative_error(counted.observed, counted.predicted(glv, plants), 1)))

    rates = fit_rates(stream, hold_out=HELD_OUT / len(stream))
    floor = float(rates.table["poisson_re"].max())
    return rates.max_re, floor, m1_error(best_window(past, WINDOW)), m1_error(past)


def main() -> None:
    """Print the medians over the seeds for each scenario and immigration rate."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    print(f"Maximum RE, median of {len(seeds)} seeds; target: at most {TARGET} of M1's")
    for name in ("food-chain", "five-species"):
        for rate in (1e-5, 1e-4):
            own, floor, *rivals = np.array([maximum_errors(name, rate, seed) for seed in seeds]).T
            print(f"{name}, IR {rate:g}: {np.median(own):.2f} (Poisson {np.median(floor):.2f})")
            for label, rival in zip(("best window", "all earlier steps"), rivals, strict=True):
                ratio = np.median(own / rival)
                print(
                    f"  M1 on {label}: {np.median(rival):.2f}; ratio {ratio:.2f} "
                    f"{'met' if ratio <= TARGET else 'missed'} "
                    f"({(own / rival <= TARGET).sum()} of {len(seeds)} runs)",
                    flush=True,
                )


if __name__ == "__main__":
    main()
