"""`integrate` beside the release: the pulses that each follows, and its time."""

import time
from statistics import median

import numpy as np

from benchmarks.release import released
from benchmarks.yardstick import report

ROUNDS = 15
PULSES = 100
YEAR = range(366)
TWO_MONTHS = range(61)  # Later in a year the release also stalls at pulses, for many seconds each.
NOISE = 1.05  # allowed for in a ratio of two timings
FIXED_RATES = ("logistic", "Rosenzweig-MacArthur", "Holling II, 2,001 rows", "GLV")


def stocked(n: float, t: float, day: float = 0.0) -> tuple[float, float]:
    """100 animals arrive in one day."""
    return (100.0 if day <= t < day + 1 else 0.0), 0.05 * n


def seasonal(n: float, t: float) -> tuple[float, float]:
    """Logistic growth whose births follow the year."""
    return 0.1 * (1 + 0.5 * np.sin(2 * np.pi * t / 365)) * n, 0.001 * n**2


def pulse_errors(days: range) -> list[float]:
    """For each random day, the largest relative departure from 1,000 fixed steps a day."""
    from odes import Model, euler

    errors = []
    for day in np.random.default_rng(2).integers(0, days[-1], PULSES):
        model = Model(stocked, ["n.immigrants", "n.deaths"], parameters={"day": day})
        ratio = model.integrate([10], days).n / euler(model, [10], days, step=1e-3).n
        errors.append(float(np.abs(ratio - 1).max()))
    return errors


def timed(name: str) -> tuple[float, np.ndarray]:
    """The CPU seconds of a run, and its stream."""
    from odes import GLV, Model, models

    cycle = GLV(("prey", "predator"), np.array([1.0, -1]), np.array([[0.0, -1], [1, 0]]))
    cases: list[tuple[Model | GLV, list[float], range | np.ndarray]] = [
        (models.logistic, [1], range(101)),
        (models.rosenzweig_macarthur.with_parameters(K=150), [50, 5], range(501)),
        (models.holling_ii.with_parameters(C=2.5, D=0.4), [0.5, 0.5], np.linspace(0, 20, 2001)),
        (cycle, [2, 1], range(201)),
        (Model(seasonal, ["n.births", "n.deaths"]), [10], YEAR),
    ]
    model, start, times = cases[(*FIXED_RATES, "seasonal").index(name)]
    began = time.process_time()
    run = model.integrate(start, times)
    return time.process_time() - began, run.to_numpy()


def main() -> None:
    """Take turns at each timing, so that a change in the machine's speed hits both alike."""
    with released() as call:
        followed = sum(error <= 0.01 for error in call(pulse_errors, TWO_MONTHS))
        print(f"The release follows {followed} of {PULSES} pulses in {TWO_MONTHS[-1]} days to 1%.")
        for days in (TWO_MONTHS, YEAR):
            worst = max(pulse_errors(days))
            report(f"largest error, {days[-1]} days", f"{worst:.3%}", "at most 1%", worst <= 0.01)
        for name in (*FIXED_RATES, "seasonal"):
            rounds = [(timed(name), call(timed, name)) for _ in range(ROUNDS)]
            ratio = median(new[0] / old[0] for new, old in rounds)
            if name in FIXED_RATES:
                same = all(np.array_equal(new[1], old[1]) for new, old in rounds)
                target = f"the same run, in at most {NOISE}"
                label = f"{name}, time / the release's"
                report(label, f"{ratio:.2f}", target, same and ratio <= NOISE)
            else:
                print(f"{name}, which depends on time, time / the release's: {ratio:.2f}")


if __name__ == "__main__":
    main()
