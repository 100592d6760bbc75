"""The compiled engine's state, and how individuals enter and leave it.

Cell `c` has the lower slot `2c` and the upper slot `2c + 1`. If both are taken, the lower holds
the inhabitant and the upper the visitor. A plant is always in the lower slot, but a lone animal
may be in either, so nobody has to be moved when an inhabitant goes.

A slot's tag is 0 if it is empty. Otherwise it is the species' code, plus `BUSY` for an individual
whose turn needs more than routine: a plant that is not resting at full energy, or an animal that
is fertile or handling a meal.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

EMPTY = 0
BUSY = 128
CODE = BUSY - 1
NOT_FOUND = -1

# Rules allocate nothing, so they can do without reference counts, which would cost more than
# the rules themselves.
rule = njit(forceinline=True, error_model="numpy", _nrt=False)

RULES = np.dtype(
    [
        ("run_key", np.uint64),
        ("step", np.int64),
        ("size", np.int64),
        ("species_count", np.int64),
        ("max_energy", np.float64),
        ("min_energy", np.float64),
        ("resting_energy", np.float64),
        ("mating_energy", np.float64),
        ("kept_after_living", np.float64),
        ("growth", np.float64),
        ("mating_cost", np.float64),
        ("bite", np.float64),
        ("predator_efficiency", np.float64),
        ("arrival_spacing", np.float64),
        ("seeding_odds", np.uint64),
        ("capture_odds", np.uint64),
        ("handling_time", np.int64),
        ("least_starting_energy", np.int64),
        ("starting_energy_count", np.int64),
        # By species code.
        ("rooted", np.uint8, (BUSY,)),
        ("grazing_efficiency", np.float64, (BUSY,)),
        # The column that counts [consumer, resource], or 0 where there is no link.
        ("link", np.int16, (BUSY, BUSY)),
    ],
    align=True,
)


class World(NamedTuple):
    """Everything that a rule can read or change.

    Attributes:
        tags: For each slot, who is there.
        energy: For each slot, that individual's energy.
        memory: For each slot, the step from which an animal can feed again, or the code of the
            grazer that left a plant too weak to live.
        counts: This step's events, in the order of `event_columns`.
        rules: One record of `RULES`.
    """

    tags: np.ndarray
    energy: np.ndarray
    memory: np.ndarray
    counts: np.ndarray
    rules: Any


@rule
def species_in(world: World, slot: int) -> int:
    """The code of the species in a slot, or `EMPTY`."""
    return world.tags[slot] & CODE


@rule
def uppermost(world: World, cell: int) -> int:
    """The slot of whoever a newcomer meets. It is empty only if the cell is."""
    return 2 * cell + (world.tags[2 * cell + 1] != EMPTY)


@rule
def is_full(world: World, cell: int) -> bool:
    """Whether both slots are taken."""
    return (world.tags[2 * cell] != EMPTY) & (world.tags[2 * cell + 1] != EMPTY)


@rule
def wrap(coordinate: int, size: int) -> int:
    """Bring a coordinate that is a few cells off the torus back on, without dividing."""
    while coordinate < 0:
        coordinate += size
    while coordinate >= size:
        coordinate -= size
    return coordinate


@rule
def set_energy(world: World, slot: int, energy: float) -> None:
    """Change an individual's energy, and keep its `BUSY` mark true."""
    rules, species = world.rules, species_in(world, slot)
    if rules.rooted[species]:
        busy = energy != rules.resting_energy
    else:
        busy = (energy > rules.mating_energy) | (world.memory[slot] > rules.step)
    world.energy[slot] = energy
    world.tags[slot] = species + BUSY * busy


@rule
def vacate(world: World, slot: int) -> None:
    """Leave a slot as if nobody had been there."""
    world.tags[slot] = EMPTY
    world.memory[slot] = 0


@rule
def transfer(world: World, slot: int, destination: int) -> None:
    """Move an individual to an empty slot."""
    world.tags[destination] = world.tags[slot]
    world.energy[destination] = world.energy[slot]
    world.memory[destination] = world.memory[slot]
    vacate(world, slot)


@rule
def make_room(world: World, slot: int) -> int:
    """Free a slot of a cell that is not full, by moving its animal to the other slot."""
    if world.tags[slot] != EMPTY:
        transfer(world, slot, slot ^ 1)
    return slot


@rule
def count(world: World, species: int, event: int) -> None:
    """Record a birth, an arrival or a death."""
    world.counts[3 * (species - 1) + event] += 1


@rule
def add(world: World, species: int, cell: int, energy: float, event: int) -> None:
    """Put a new individual in a cell that has room for it."""
    slot = make_room(world, 2 * cell + (not world.rules.rooted[species]))
    world.tags[slot] = species
    set_energy(world, slot, energy)
    count(world, species, event)
