"""Whether the forecast's bands hold, and its claims of skill are true, on simulated surveys.

Each survey is cut five rows short, so the band is scored on rows that the call never saw.
"""

import numpy as np
import pandas as pd

from benchmarks.trajectory import survey
from inference import forecast_stream

HORIZON = 5
RUNS = 12
LENGTHS = (21, 100)


def unlinked(rows: int, seed: int, *, walk: bool) -> pd.DataFrame:
    """Three species in which there is nothing to forecast: random walks, or white noise."""
    logs = np.random.default_rng(seed).normal(0, 0.3, (rows, 3))
    return pd.DataFrame(np.exp(logs.cumsum(axis=0) if walk else logs)).assign(time=range(rows))


KINDS = {
    "food chain, 20% error, a tenth empty": lambda rows, seed: survey(rows, 0.1, 0.2, 0.1, seed),
    "random walks": lambda rows, seed: unlinked(rows, seed, walk=True),
    "white noise": lambda rows, seed: unlinked(rows, seed, walk=False),
}


def trial(table: pd.DataFrame) -> dict[str, float]:
    """How one forecast did on the rows that were cut off."""
    made, counts = forecast_stream(table[:-HORIZON], HORIZON), table.drop(columns="time")
    rows = made.table.assign(
        observed=counts[-HORIZON:].to_numpy().ravel(),
        unchanged=np.tile(counts[:-HORIZON].ffill().iloc[-1], HORIZON),
    ).dropna()
    return {
        "band holds": rows["observed"].between(rows["lower"], rows["upper"]).mean(),
        "claims skill": made.skilful_steps > 0,
        "error": np.mean(np.log(rows["forecast"] / rows["observed"]) ** 2),
        "unchanged": np.mean(np.log(rows["unchanged"] / rows["observed"]) ** 2),
    }


def main() -> None:
    """Print a line for each kind and length of survey."""
    for name, make in KINDS.items():
        for rows in LENGTHS:
            runs = [trial(make(rows + HORIZON, 100 * rows + seed)) for seed in range(RUNS)]
            mean = pd.DataFrame(runs).mean()
            print(
                f"{name}, {rows} rows: the band holds {mean['band holds']:.0%}; skill is claimed "
                f"in {mean['claims skill']:.0%} of runs; the error is "
                f"{(mean['error'] / mean['unchanged']) ** 0.5:.2f} of that of no change"
            )


if __name__ == "__main__":
    main()
