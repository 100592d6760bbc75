"""Gillespie events per second on the Rosenzweig–MacArthur model, beside rebop.

Run ``python -m benchmarks.gillespie``. Both sides simulate the same five events with the same
output times. Compilation is timed apart, and building the result is included.
"""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
import rebop

from benchmarks.yardstick import report
from odes import gillespie
from odes.models import rosenzweig_macarthur as model

SIZE = 1000  # individuals to a unit of abundance; about 11 million events a run
DURATION = 500
START = {"prey": 50, "predator": 5}
ROUNDS = 7
TARGET = 1.0


def run_ours(seed: int) -> int:
    """Returns the number of events."""
    stream = gillespie(model, START, range(DURATION + 1), size=SIZE, seed=seed)
    return int(stream.filter(regex="births|deaths").to_numpy().sum())


def run_rebop(seed: int, *, counted: bool = False) -> int:
    """Returns the number of events if ``counted``, which takes an extra species and more time."""
    r, K, a, Th, chi, mu = model.parameters.values()
    count = ["events"] if counted else []
    kills = f"prey * predator / ({SIZE / a} + {Th} * prey)"
    system = rebop.Gillespie()
    # Mass action is rebop's fast path, so it is used wherever it fits. Its n (n - 1) for crowding
    # differs from our n² by one part in 30,000.
    system.add_reaction(r, ["prey"], ["prey", "prey", *count])
    system.add_reaction(r / K / SIZE, ["prey", "prey"], ["prey", *count])
    system.add_reaction(kills, ["prey"], count)
    system.add_reaction(kills if chi == 1 else f"{chi} * {kills}", [], ["predator", *count])
    system.add_reaction(mu, ["predator"], count)
    start = {name: value * SIZE for name, value in START.items()}
    result = system.run(start, tmax=DURATION, nb_steps=DURATION, rng=seed)
    return int(np.asarray(result["events"])[-1]) if counted else 0


def timed(run: Callable[[int], int], seed: int) -> tuple[int, float]:
    """What ``run`` returns, and its CPU seconds."""
    began = time.process_time()
    return run(seed), time.process_time() - began


def main() -> None:
    """Time the two in turn, and print the medians."""
    _, first = timed(lambda seed: len(gillespie(model, START, [0, 1], seed=seed)), 0)
    ours, theirs = [], []
    for seed in range(ROUNDS):
        events, seconds = timed(run_ours, seed)
        ours.append(events / seconds)
        # The counter changes no rate, so the same seed gives the same events without it.
        theirs.append(run_rebop(seed, counted=True) / timed(run_rebop, seed)[1])
    ratio = median(ours) / median(theirs)
    print(f"first call, with loading and compiling: {first:.2f} s")
    print(f"odes.gillespie: {median(ours) / 1e6:.1f} million events/s ({events:,} a run)")
    print(f"rebop:          {median(theirs) / 1e6:.1f} million events/s")
    report(
        "events per second, to rebop's", f"{ratio:.2f}×", f"{TARGET:g}× or more", ratio >= TARGET
    )


if __name__ == "__main__":
    main()
