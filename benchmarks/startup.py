"""How quickly the command starts, in CPU time beside Python importing pandas and the release."""

import resource
import subprocess
import sys

from benchmarks.commands import beside, command_seconds
from benchmarks.release import source

COMMANDS = ("--help", "read hare-lynx", "discover hare-lynx", "fit hare-lynx")
REPEATS = 7


def pandas_seconds() -> float:
    """The CPU time of a Python that only imports pandas."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-c", "import pandas"], check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    """Print the best of several runs, which take turns."""
    runs = [
        [pandas_seconds(), *(command_seconds(*each.split()) for each in COMMANDS)]
        for _ in range(REPEATS)
    ]
    pandas, *ours = map(min, zip(*runs, strict=True))
    print(f"import pandas: {pandas:.2f} s")
    for command, seconds in zip(COMMANDS, ours, strict=True):
        print(f"foodweb {command}: {seconds:.2f} s, {seconds / pandas:.2f} of that")
    for command in COMMANDS[:3]:  # The release's `fit` used a quicker and worse method.
        now, before = beside(*command.split(), source=source(), repeats=3 * REPEATS)
        print(f"foodweb {command}: {now / before:.2f} of the release's {before:.3f} s")


if __name__ == "__main__":
    main()
