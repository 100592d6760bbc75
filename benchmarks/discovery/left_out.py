"""`discover` on a kind of world that it never saw: ``python -m benchmarks.discovery.left_out``.

For each family of worlds, one network is trained briefly on all the others. It needs the ``train``
extra, and makes the examples of `make train` unless ``--cache`` holds them.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from inference.discovery.ensemble import Ensemble
from inference.discovery.statistics import Statistics
from inference.discovery.verdicts import PRESENT
from training.ensemble import HELD_OUT
from training.examples import SHARES, Example, batch_of_examples
from training.familiarity import familiarity
from training.learning import Lessons, learn

# Kinds that are near twins leave together, or one would stand in for the other.
FAMILIES = (
    ("lattice", "omnivores"),
    ("foragers",),
    ("equations",),
    ("cycles",),
    ("field",),
    ("generations",),
    ("cultures",),
    ("aliased",),
    ("competitors",),
    ("unlinked", "strangers"),
)
LEARNT_FROM, PASSES = (1, 2), 1.0


def score(ensemble: Ensemble, examples: Sequence[Example]) -> list[str]:
    """The streams said to be unfamiliar, precision, recall, and the streams with a false link."""
    unfamiliar = right = called = true = spoilt = 0
    for example in examples:
        chances, trust = ensemble.judge(Statistics(example.pairs, example.species))
        links = chances >= PRESENT
        unfamiliar += trust < 1
        right += (links & example.eats).sum()
        called += links.sum()
        true += example.eats.sum()
        spoilt += bool((links & ~example.eats).any())
    rates = [f"{right / max(called, 1):.2f}", f"{right / true:.2f}"] if true else ["", ""]
    return [f"{unfamiliar / len(examples):.0%}", *rates, f"{spoilt / len(examples):.0%}"]


def main() -> None:
    """Print a row for each family."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, default=Path("results/training"))
    cache = parser.parse_args().cache

    def examples(batches: Sequence[int]) -> list[Example]:
        made = (batch_of_examples(kind, batch, 0, cache) for kind in SHARES for batch in batches)
        return [example for batch in made for example in batch]

    seen, held_out = examples(LEARNT_FROM), examples([HELD_OUT])
    print("| Left out | Said to be unfamiliar | Precision | Recall | Streams with a false link |")
    print("|---" * 5 + "|")
    for family in FAMILIES:
        rest, checks = ([e for e in each if e.kind not in family] for each in (seen, held_out))
        lessons = Lessons(rest)
        weights = {name: array[None] for name, array in learn(lessons, PASSES, (0, 0)).items()}
        arrays = weights | lessons.scaling | familiarity(lessons.scaling, rest, checks[::4], 0)
        ensemble = Ensemble({name: array.astype(float) for name, array in arrays.items()})
        unseen = [example for example in held_out if example.kind in family]
        cells = score(ensemble, unseen[:: max(1, len(unseen) // 400)])
        print(f"| {' | '.join([', '.join(family), *cells])} |", flush=True)


if __name__ == "__main__":
    main()
