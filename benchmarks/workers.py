"""Two local workers against one, beside what two independent processes reach on this machine.

Times are wall-clock seconds of whole ``foodweb sweep`` commands, start-up and saving included, so
nothing else may run. An argument sets the number of runs.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.yardstick import report

RUNS = 20
TARGET = 1.7
FOODWEB = (sys.executable, "-c", "from scenarios.cli.main import run; run()")


def seconds(commands: int, runs: int, jobs: int, *options: str) -> float:
    """The time that some simultaneous sweeps of the food chain take, each with ``runs`` runs."""
    with tempfile.TemporaryDirectory() as folder:
        sweep = [
            *FOODWEB,
            "sweep",
            "food-chain",
            f"--replicates={runs}",
            f"--jobs={jobs}",
            *options,
        ]
        start = time.perf_counter()
        processes = [
            subprocess.Popen(
                [*sweep, f"--seed={seed}", f"--out={Path(folder, str(seed))}"],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            for seed in range(commands)
        ]
        for process in processes:
            errors = process.communicate()[1]
            if process.returncode:
                raise RuntimeError(f"the sweep failed:\n{errors}")
        return time.perf_counter() - start


def main(runs: int = RUNS) -> bool:
    """Print the ratios, and return whether the target was met."""
    runs += runs % 2
    seconds(1, 1, 1, "--steps=10")  # Compiles the engine, if it has not been yet.
    one, two, apart = seconds(1, runs, 1), seconds(1, runs, 2), seconds(2, runs // 2, 1)
    print(
        f"{runs} runs of 10,000 steps: one worker {one:.1f} s, two workers {two:.1f} s, "
        f"two independent processes {apart:.1f} s"
    )
    return report(
        "two workers over one",
        f"{one / two:.2f} times",
        f"{TARGET}, or the {one / apart:.2f} of independent processes if that is less",
        one / two >= min(TARGET, one / apart),
    )


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
