"""The random numbers of a run, which both engines share.

A draw is a hash of the run's key, the step and the cell (the SplitMix64 generator, read at any
position). So it does not depend on how many draws came before, and the compiled engine can make
a row's draws at once and skip the ones that nobody needs.

Each function runs as it stands in Numba and, under `np.errstate(over="ignore")`, in NumPy.
"""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import uint64

shared = register_jitable(forceinline=True, error_model="numpy", _nrt=False)

# What a step draws for. Each purpose has a sequence of its own.
START, TURNS, SEEDLINGS, GAPS, IMMIGRANTS, CANDIDATES, HARVEST, DUELS, SOWING = range(9)
ARRIVALS, FIRST_TRAITS, MUTATION, RULES = range(9, 13)  # The last has one for each kind of rule.
# The numbers of the draws for one call of a rule.
ME, OTHER, CHILD, COIN, FIRST_CELL = range(5)
BLOCK = list(product(range(-1, 2), repeat=2))  # The offsets among which an individual picks.
PICKS, OWN_PICK = len(BLOCK), BLOCK.index((0, 0))
MOST_HALVINGS = 5
DRAW_RANGE = 2**32


@shared
def word(key: Any, position: Any) -> Any:
    """The 64 random bits at `position` in the sequence that `key` names."""
    bits = key + uint64(position) * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@shared
def sequence(run_key: Any, step: int, purpose: int) -> Any:
    """The key of one step's draws for one purpose."""
    return word(word(run_key, step), purpose)


@shared
def halves(bits: Any) -> tuple[Any, Any]:
    """Two 32-bit draws from one word."""
    return bits >> uint64(32), bits & uint64(DRAW_RANGE - 1)


@shared
def choose(draw: Any, options: int) -> tuple[Any, Any]:
    """A uniform choice below `options`, and the draw that is left over for tossing a coin."""
    return halves(draw * uint64(options))


@shared
def first_cell(run_key: Any, step: int, cells: int) -> int:
    """Where this step's sweep starts."""
    return int(np.int64(sequence(run_key, step, START) % uint64(cells)))


@shared
def turn_draws(turns_key: Any, cell: Any) -> tuple[Any, Any]:
    """A cell's two draws: one for its uppermost animal, one for a plant or the animal beneath."""
    return halves(word(turns_key, cell))


@shared
def turn_key(run_key: Any, step: int, purpose: int, place: Any) -> Any:
    """The key of more draws for one turn. Its place is ``2 * cell``, plus 1 for the lower slot."""
    return word(sequence(run_key, step, purpose), place)


@shared
def uniform(key: Any, number: int) -> Any:
    """A number from 0 up to 1."""
    return halves(word(key, number))[0] / DRAW_RANGE


@shared
def normal(key: Any, number: int) -> Any:
    """A number of mean 0 and variance 1 that is nearly normal, and the same on every processor."""
    total = 0.0
    for part in range(3):
        first, second = halves(word(key, 3 * number + part))
        total = total + (first + second + uint64(1)) / DRAW_RANGE
    return (total - 3) * math.sqrt(2)


@shared
def weighted_pick(weights: Any, draw: float) -> int:
    """The place of the weight on which a `uniform` draw falls; the own cell's if all are 0."""
    total = 0.0
    for weight in weights:
        total += weight
    passed, reached = 0, 0.0
    for weight in weights:
        reached += weight
        passed += reached <= draw * total
    return passed if passed < PICKS else OWN_PICK


@shared
def seedling_draw(run_key: Any, step: int, parent_cell: int) -> Any:
    """The draw for the energy of a seedling."""
    return halves(word(sequence(run_key, step, SEEDLINGS), parent_cell))[0]


@shared
def immigrant_draws(run_key: Any, step: int, cell: int) -> tuple[Any, Any]:
    """The draws for the species and the energy of an immigrant."""
    return halves(word(sequence(run_key, step, IMMIGRANTS), cell))


@shared
def harvest_candidates(candidates_key: Any, first_place: Any, halvings: int) -> Any:
    """A bit for each of 64 places, which is set with the chance ``2 ** -halvings``.

    Place ``2 * cell`` is a cell's uppermost individual, and the next is the one beneath it. Only a
    candidate needs a `harvest_draw` of its own, against odds that `harvest_odds` has raised.
    """
    bits = ~uint64(0)
    for halving in range(halvings):
        bits = bits & word(candidates_key, first_place + halving)
    return bits


@shared
def harvest_draw(harvest_key: Any, place: Any) -> Any:
    """The draw that decides whether a candidate is taken."""
    return halves(word(harvest_key, place))[0]


@shared
def next_arrival(run_key: Any, step: int, visited: int, spacing: float, cells: int) -> int:
    """How far into the sweep the next immigrant arrives; `cells` or more if none does.

    Gaps between rare events are geometric, so one draw replaces a coin for every cell.
    """
    bits = word(sequence(run_key, step, GAPS), visited) >> uint64(12)
    gap = -math.log((float(bits) + 0.5) / 2.0**52) * spacing
    return visited + int(min(gap, float(cells)))


def arrival_spacing(immigration_rate: float) -> float:
    """The scale of the exponential distribution whose whole part is the gap between arrivals."""
    if immigration_rate in (0, 1):
        return 0.0 if immigration_rate else math.inf
    return -1 / math.log1p(-immigration_rate)


def harvest_odds(chances: Mapping[Any, float]) -> tuple[int, dict[Any, int]]:
    """The halvings that choose the candidates, and the odds of taking one under each key."""
    largest = max(chances.values(), default=0)
    halvings = max(count for count in range(MOST_HALVINGS + 1) if largest * 2**count <= 1)
    return halvings, {name: odds(chance * 2**halvings) for name, chance in chances.items()}


def odds(probability: Any) -> Any:
    """A coin comes up with this probability when its draw is below the returned number."""
    scaled = probability * DRAW_RANGE
    return scaled.round() if isinstance(scaled, np.ndarray) else round(scaled)
