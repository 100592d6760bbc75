"""Print the accuracy of `discover`, its release and its peers: ``python -m benchmarks.discovery``.

It takes about 12 minutes. With ``--cache FOLDER``, the simulations and the other methods' answers
are kept, and a second run takes one.
"""

import argparse
import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.discovery import methods, rows, scores
from benchmarks.discovery.cases import Case
from benchmarks.release import released
from inference.plots.style import panels

# No seed from here up was used in training, or in choosing the method.
FIRST_SEED = 5000
# The slow peers get only the first so many of a row's cases.
MOST_FOR_PEERS = 60


def answers(
    method: Callable[[Case], methods.Answer], cases: list[Case], file: Path | None
) -> scores.Results:
    """Each case with the method's answer, which is kept in ``file`` if there is one."""
    if file and file.exists():
        return list(zip(cases, pickle.loads(file.read_bytes()), strict=True))
    found = [method(case) for case in cases]
    if file:
        file.write_bytes(pickle.dumps(found))
    return list(zip(cases, found, strict=True))


def draw_calibration(fifths: np.ndarray, file: Path) -> None:
    """The share of true links against the probability given, with 95% intervals."""
    pairs, given, true = fifths.T
    figure, (panel,) = panels(1, size=(4.2, 3.8))
    panel.plot([0, 1], [0, 1], color="#999999", linewidth=1)
    panel.errorbar(given, true, 1.96 * np.sqrt(true * (1 - true) / pairs), fmt="o", color="#0072B2")
    for count, x, y in fifths:
        panel.annotate(f"{count:,.0f}", (x, y), (7, -11), textcoords="offset points", fontsize=8)
    panel.set(xlabel="Probability given, in fifths", ylabel="Share that are true links")
    panel.set_title("Fresh surveys, with the number of pairs", fontsize=10)
    figure.savefig(file, dpi=110)


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="seeds for each costly setting")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--cache", type=Path, help="a folder in which to keep what is slow")
    parser.add_argument("--data", type=Path, help="the folder of other people's streams")
    parser.add_argument("--plot", type=Path, help="a file for the calibration plot")
    options = parser.parse_args()
    table = rows.simulated(options.first_seed, options.seeds, options.cache)
    table += rows.other_peoples(options.data) if options.data else []
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)

    with released() as call:
        others: dict[str, Callable[[Case], methods.Answer]] = {
            "The release": partial(methods.release, call),
            "MAR(1)": methods.mar,
            "PCMCI": methods.pcmci,
            "PySINDy": methods.sindy,
        }
        headings = ["Data", "`discover`", "Its true links called absent; reversed", *others]
        print("Cells are: exact runs; link precision; link recall.\n")
        print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
        for row in table:
            cases = row.cases()
            ours = answers(methods.ours, cases, None)
            cells = [row.name, row.cell(ours), scores.mistakes(ours)]
            for name, method in others.items():
                slow = name in ("PCMCI", "PySINDy") and len(cases) > MOST_FOR_PEERS
                some = cases[:MOST_FOR_PEERS] if slow else cases
                key = f"{row.name} {name} {options.first_seed} {options.seeds}.pickle"
                cells.append(row.cell(answers(method, some, options.cache and options.cache / key)))
            print(f"| {' | '.join(cells)} |", flush=True)
            if row.name == rows.SURVEYS:
                fifths = scores.calibration(ours)

    print("\nCalibration on the surveys, in fifths of probability:")
    for pairs, given, true in fifths:
        print(f"  {pairs:5.0f} pairs were given {given:.2f} on average, and {true:.2f} were links")
    if options.plot:
        draw_calibration(fifths, options.plot)


if __name__ == "__main__":
    main()
