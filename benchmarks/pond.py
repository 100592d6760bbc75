"""Makes ``pond.csv``, a simulated survey as a European spreadsheet would save it.

Daphnia and rotifers eat algae, and Chaoborus eats Daphnia. Warm water speeds the algae's growth.
Run ``python -m benchmarks.pond`` to write the file again.
"""

import numpy as np
import pandas as pd

from inference.paths import EXAMPLES
from odes import GLV

SEED = 1
WEEKS = 156
STEPS_PER_WEEK = 50
WEB = GLV(
    ("algae", "Daphnia", "rotifers", "Chaoborus"),
    np.array([0.9, -0.35, -0.2, -0.3]),
    np.array(
        [
            [-0.0008, -0.016, -0.002, 0],
            [0.004, 0, 0, -0.05],
            [0.002, 0, -0.001, 0],
            [0, 0.01, 0, -0.005],
        ]
    ),
)
START = (200, 30, 100, 6)
WARMTH = np.array([0.02, 0, 0, 0])  # Growth a week for each degree above the mean.
MEAN_TEMPERATURE = 12
PROCESS_ERROR = 0.1  # Of log abundance, in a week.
OBSERVATION_ERROR = 0.06
LOST_SAMPLES = ((40, "rotifers"), (97, "algae"))


def survey() -> pd.DataFrame:
    """Weekly counts and water temperatures over three years."""
    rng, weeks = np.random.default_rng(SEED), np.arange(1, WEEKS + 1)
    warmth = 7 * np.sin(2 * np.pi * (weeks - 16) / 52) + rng.normal(0, 1, WEEKS)
    step, logs, counts = 1 / STEPS_PER_WEEK, np.log(START), []
    for week in weeks:
        counts.append(np.exp(logs + rng.normal(0, OBSERVATION_ERROR, len(START))))
        for degrees in np.interp(week + step * np.arange(STEPS_PER_WEEK), weeks, warmth):
            growth = WEB.growth + WEB.interactions @ np.exp(logs) + WARMTH * degrees
            logs = logs + step * growth + rng.normal(0, PROCESS_ERROR * step**0.5, len(START))
    table = pd.DataFrame(counts, pd.Index(weeks, name="week"), WEB.species)
    for lost, species in LOST_SAMPLES:
        table.loc[lost, species] = np.nan
    return table.assign(temperature=MEAN_TEMPERATURE + warmth)


def as_saved(table: pd.DataFrame) -> str:
    """The table under a title, with semicolons and decimal commas."""
    cells = table.to_csv(sep=";", decimal=",", float_format="%.1f", lineterminator="\n")
    return f"Mill pond, weekly plankton survey (simulated);;;;;\n;;;;;\n{cells}"


if __name__ == "__main__":
    EXAMPLES["pond"].write_bytes(as_saved(survey()).encode())
