"""The ``trajectory`` estimator on three species, beside the release: its time and its estimates."""

import time

import numpy as np
import pandas as pd

from benchmarks.release import released

GROWTH = np.array([1.0, -0.3, -0.2])
INTERACTIONS = np.array([[-0.01, -0.1, 0.0], [0.03, 0.0, -0.1], [0.0, 0.04, 0.0]])
SUBSTEPS = 50
# Rows, process noise for each row, counting error, and the share of the cells left empty.
SURVEYS = {
    "noise, 30% counting error, a fifth empty": (150, 0.05, 0.3, 0.2),
    "10% counting error": (100, 0.0, 0.1, 0.0),
    "noise, counted exactly": (400, 0.05, 0.0, 0.0),
}


def survey(rows: int, noise: float, error: float, empty: float, seed: int = 0) -> pd.DataFrame:
    """Counts of a food chain of three species, about ten to a cycle."""
    rng, logs = np.random.default_rng(seed), [np.log([90.0, 3.0, 8.0])]
    for shock in rng.normal(0, noise / SUBSTEPS**0.5, (rows * SUBSTEPS, 3)):
        middle = logs[-1] + (GROWTH + INTERACTIONS @ np.exp(logs[-1])) / SUBSTEPS / 2
        logs.append(logs[-1] + (GROWTH + INTERACTIONS @ np.exp(middle)) / SUBSTEPS + shock)
    counts = np.exp(np.array(logs[:-1:SUBSTEPS]) + rng.normal(0, error, (rows, 3)))
    counts[rng.random(counts.shape) < empty] = np.nan
    return pd.DataFrame(counts, columns=["grass", "vole", "owl"]).assign(time=range(rows))


def timed_fit(table: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """The CPU seconds of a fit with its intervals, and its terms."""
    from inference import fit

    start = time.process_time()
    terms = fit(table, method="trajectory").table
    return time.process_time() - start, terms


def main() -> None:
    """Print each survey's ratio of times, after a small fit that loads the libraries."""
    with released() as call:
        first = survey(20, 0, 0, 0)
        call(timed_fit, first), timed_fit(first)
        for name, design in SURVEYS.items():
            table = survey(*design)
            (before, old), (now, new) = call(timed_fit, table), timed_fit(table)
            moved = (abs(new["estimate"] - old["estimate"]) / (old["upper"] - old["lower"])).max()
            print(
                f"{name}: {before / now:.1f} times faster ({before:.2f} s to {now:.2f} s); "
                f"no estimate moved by more than {moved:.1e} of its interval"
            )


if __name__ == "__main__":
    main()
