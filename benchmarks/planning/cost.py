"""The default plan's time beside the demo's comparison, and its memory against its designs."""

import subprocess
import sys
import tempfile
import time
import tracemalloc

from benchmarks.yardstick import report
from scenarios import plan

COMMAND = [sys.executable, "-c", "from scenarios.cli.main import run; run()"]
MOST_TIMES_THE_DEMO, MOST_GROWTH = 10, 1.2


def seconds(*arguments: str) -> float:
    """The wall time of one command that writes its report."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([*COMMAND, *arguments, "--out", folder], check=True, capture_output=True)
        return time.perf_counter() - start


def peak_bytes(designs: int) -> int:
    """The most memory that a plan holds at once, with this many levels of noise."""
    tracemalloc.start()
    noise = [level / designs for level in range(designs)]
    plan("hare-lynx", samples=200, noise=noise, surveys=2, jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    """The demo runs twice, since the first run may have to compile."""
    peak_bytes(1)
    growth = peak_bytes(40) / peak_bytes(4)
    report(
        "memory of 40 designs / 4", f"{growth:.2f}", f"under {MOST_GROWTH}", growth < MOST_GROWTH
    )
    demo = min(seconds("compare", "five-species") for _ in range(2))
    ratio = seconds("plan", "five-species") / demo
    report(
        f"plan five-species / the demo's comparison ({demo:.1f} s)",
        f"{ratio:.1f}",
        f"at most {MOST_TIMES_THE_DEMO}",
        ratio <= MOST_TIMES_THE_DEMO,
    )


if __name__ == "__main__":
    main()
