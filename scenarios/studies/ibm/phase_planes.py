"""Which way the food chain turns in each phase plane (figure 5.42)."""

import numpy as np
import pandas as pd

from inference.comparing.windows import best_window
from inference.rotation import phase_rotation
from inference.showing.findings import Findings
from scenarios.studies.claims import Claim
from scenarios.studies.ibm.protocol import StudyRuns

ENSEMBLES = ("food-chain",)
EXPECTED = {
    ("plant", "herbivore"): ("5.42 A", "anticlockwise"),
    ("herbivore", "predator"): ("5.42 C", "anticlockwise"),
    ("plant", "predator"): ("5.42 B", "clockwise"),
}


def study(runs: StudyRuns) -> Findings:
    """Measure the rotation of each pair in every run's best window."""
    rotations = {
        (level, number): phase_rotation(best_window(stream, runs.protocol.window))
        for level, streams in runs.by_immigration("food-chain").items()
        for number, stream in enumerate(streams, start=1)
    }
    tables = {key: rotation.table for key, rotation in rotations.items()}
    table = pd.concat(tables, names=["immigration", "replicate", None]).droplevel(2).reset_index()
    caption = "Each pair in each window: 1 is always anticlockwise, and -1 always clockwise."
    return runs.findings(
        "Phase planes of the food chain",
        claims=[_claim(table, pair, *expected) for pair, expected in EXPECTED.items()],
        tables={"rotations": (table, caption)},
        figures={
            "phase_planes": (rotations["low", 1].plot(), "The first run's window at low IR."),
        },
    )


def _claim(table: pd.DataFrame, pair: tuple[str, str], source: str, direction: str) -> Claim:
    rotation = table.loc[(table["x"] == pair[0]) & (table["y"] == pair[1]), "rotation"]
    agreeing = (np.sign(rotation) == (1 if direction == "anticlockwise" else -1)).sum()
    return Claim.judged(
        source,
        f"the {pair[0]}–{pair[1]} plane turns {direction}",
        "in 90% or more of the windows, at both IRs together",
        {"median rotation": rotation.median(), "windows that do": agreeing, "of": len(rotation)},
        agreeing >= 0.9 * len(rotation),
    )
