"""The compiled engine's state, and how individuals enter and leave it.

Cell `c` has the upper slot `2c` and the lower slot `2c + 1`, so turns come in the order of the
slots. If both are taken, the upper holds the visitor and the lower the inhabitant. A plant is
always in the lower, but a lone animal may be in either, so nobody moves when its cellmate goes.

A slot's tag is `EMPTY` or the code of a species; plants have the lowest codes. `BUSY` is added
for a plant that is not resting at full energy, and for an animal that may be fertile or
carries a seed.
"""

from typing import Any, NamedTuple

import numpy as np

from ibm.behaviour import ARGUMENTS, MAX_CONSTANTS, OF_CELL, OF_INDIVIDUAL
from ibm.columns import EVENTS
from ibm.compiled.intrinsics import pointer, rule
from ibm.draws import PICKS
from ibm.habitat import MAX_REGIONS
from ibm.heritable import MAX_HERITABLE

UPPER, LOWER = 0, 1
EMPTY = 0
BUSY = 128
CODE = BUSY - 1
NOT_FOUND = -1
EVENT_KINDS = len(EVENTS)

# A slot's cargo: the code of the seed that a mutualist carries, and its chance of sowing it; the
# individual's number, or 0 until a view has seen it; and its heritable traits.
SEED, SOWING, NUMBER, FIRST_TRAIT = range(4)

RULES = np.dtype(
    [
        ("run_key", np.uint64),
        ("step", np.int64),
        ("rows", np.int64),
        ("columns", np.int64),
        ("species_count", np.int64),
        ("first_animal", np.int64),
        ("cargo_width", np.int64),
        ("trait_count", np.int64),
        ("harvest_halvings", np.int64),
        # Whether the edges are walls; whether cells differ in zone; whether any meal takes time.
        ("walled", np.bool_),
        ("zoned", np.bool_),
        ("handles", np.bool_),
        ("immigrants_feed", np.bool_),
        # The codes of the species that are harvested, and how many there are.
        ("harvested_count", np.int64),
        ("harvested", np.uint8, (BUSY,)),
        # The code of each of the web's species, and for each code its place in the web.
        ("code", np.uint8, (BUSY,)),
        ("position", np.uint8, (BUSY,)),
        # By the code of a species.
        ("inherits", np.uint8, (BUSY,)),
        ("own_rules", np.uint8, (BUSY,)),  # A bit for each kind.
        ("removed_column", np.int64, (BUSY,)),
        # By tag: whether its cargo means anything, so that it may not take the short cut; and
        # whether that may be a seed, as it may only for a mutualist that is `BUSY`.
        ("has_cargo", np.uint8, (2 * BUSY,)),
        ("carries_seed", np.uint8, (2 * BUSY,)),
        # The columns that count the deaths at [consumer, resource] and the bites at
        # [plant, grazer]; 0 where there is none.
        ("link", np.uint16, (BUSY, BUSY)),
    ],
    align=True,
)
# A turn's luck is drawn against the best odds of any species.
CHANCES = np.dtype(
    [
        ("arrival_spacing", np.float64),
        ("best_seeding_odds", np.uint64),
        ("best_capture_odds", np.uint64),
    ]
)
SPECIES = np.dtype(
    [
        ("kept_after_living", np.float64),
        ("min_energy", np.float64),
        ("max_energy", np.float64),
        ("mating_energy", np.float64),
        # These two decide who is `BUSY`, so they hold for all the steps that are taken together.
        ("resting_energy", np.float64),
        ("least_mating_energy", np.float64),
        ("growth", np.float64),
        ("mating_cost", np.float64),
        ("herb_fraction", np.float64),
        ("grazing_efficiency", np.float64),
        ("predator_efficiency", np.float64),
        ("sowing_probability", np.float64),
        ("seed_retention", np.float64),
        ("seeding_odds", np.uint64),
        ("admission_odds", np.uint64),
        ("handling_time", np.int64),
        ("least_starting_energy", np.int64),
        ("starting_energy_count", np.int64),
    ]
)
PLACE = np.dtype(
    [("harvest_odds", np.uint64), ("may_enter", np.bool_), ("may_arrive", np.bool_)], align=True
)

# A species' own rules by kind, and its heritable traits by their place among all species'.
HABITS = np.dtype(
    [
        ("name", np.int64),
        ("address", np.uint64, (len(ARGUMENTS),)),
        ("most", np.float64, (len(ARGUMENTS),)),
        ("constants", np.float64, (len(ARGUMENTS), MAX_CONSTANTS)),
        ("has", np.uint8, (MAX_HERITABLE,)),
        *(
            (key, np.float64, (MAX_HERITABLE,))
            for key in ("start", "spread", "mutation", "min", "max")
        ),
    ]
)
_REAL = ("energy", "random")
INDIVIDUAL = np.dtype(
    [
        *((name, np.float64 if name in _REAL else np.int64) for name in OF_INDIVIDUAL),
        ("traits", np.float64, (MAX_HERITABLE,)),
    ]
)
CELL = np.dtype([(name, np.float64 if name in _REAL else np.int64) for name in OF_CELL])
# Where the records are laid out that a user's rule is called with.
DESK = np.dtype(
    [
        ("individuals", INDIVIDUAL, (3,)),
        ("cell", CELL),
        ("weights", np.float64, (PICKS,)),
        ("regions", np.int64, (MAX_REGIONS + 1,)),
        ("failed_species", np.int64),
        ("failed_kind", np.int64),
    ]
)


class WorldState(NamedTuple):
    """Everything that a rule can read or change.

    Attributes:
        tags: For each slot, who is there.
        energy: For each slot, that individual's energy.
        memory: For each slot, the step from which an animal can feed again, or the code of the
            grazer that left a plant too weak to live. In an empty slot it means nothing.
        cargo: For each slot, ``cargo_width`` more numbers.
        zones: For each cell, its zone of the habitat. It is read only if the world is ``zoned``.
        counts: This step's events, in the order of `stream_columns`.
        rules: One record of `RULES`.
        places: A record of `PLACE` for each code and zone.
        chances: This step's record of `CHANCES`.
        species: This step's record of `SPECIES` for each code.
        capture_odds: For each column of `counts` that counts a link, this step's odds of a capture.
        habits: A record of `HABITS` for each code.
        desk: One record of `DESK`.
    """

    tags: Any
    energy: Any
    memory: Any
    cargo: Any
    zones: Any
    counts: Any
    rules: Any
    places: Any
    chances: Any
    species: Any
    capture_odds: Any
    habits: Any
    desk: Any


@rule
def species_in(world: WorldState, slot: int) -> int:
    """The code of the species in a slot, or `EMPTY`."""
    return world.tags[slot] & CODE


@rule
def is_animal(world: WorldState, species: int) -> bool:
    """Whether a code is an animal's."""
    return species >= world.rules.first_animal


@rule
def uppermost(world: WorldState, cell: int) -> int:
    """The slot of whoever a newcomer meets. It is empty only if the cell is."""
    return 2 * cell + (world.tags[2 * cell + UPPER] == EMPTY)


@rule
def is_full(world: WorldState, cell: int) -> bool:
    """Whether both slots are taken."""
    return (world.tags[2 * cell + UPPER] != EMPTY) & (world.tags[2 * cell + LOWER] != EMPTY)


@rule
def zone_of(world: WorldState, cell: int) -> int:
    """A cell's zone of the habitat."""
    return world.zones[cell] if world.rules.zoned else 1


@rule
def place(world: WorldState, species: int, cell: int) -> Any:
    """What holds for a species in a cell's zone."""
    return world.places[species, zone_of(world, cell)]


@rule
def may_enter(world: WorldState, species: int, cell: int) -> bool:
    """Whether the cell is habitat, and in no region from which the species is barred."""
    return not world.rules.zoned or place(world, species, cell).may_enter


@rule
def wrap(coordinate: int, size: int) -> int:
    """Bring a coordinate back onto the torus, dividing only at the edges."""
    return coordinate if 0 <= coordinate < size else coordinate % size


@rule
def cargo_of(world: WorldState, slot: int) -> Any:
    """A slot's part of the cargo."""
    return pointer(world.cargo, slot * world.rules.cargo_width)


@rule
def set_plant(world: WorldState, slot: int, species: int, energy: float) -> None:
    """Store a plant's energy, with the tag that goes with it."""
    world.energy[slot] = energy
    world.tags[slot] = species + BUSY * (energy != world.species[species].resting_energy)


@rule
def set_animal(world: WorldState, slot: int, species: int, energy: float) -> None:
    """Store an animal's energy, with the tag that goes with it."""
    world.energy[slot] = energy
    is_busy = energy > world.species[species].least_mating_energy
    if world.rules.carries_seed[world.tags[slot]]:
        is_busy |= cargo_of(world, slot)[SEED] != EMPTY
    world.tags[slot] = species + BUSY * is_busy


@rule
def can_feed(world: WorldState, slot: int) -> bool:
    """Whether an animal has finished handling its last meal."""
    return not world.rules.handles or world.rules.step >= world.memory[slot]


@rule
def transfer(world: WorldState, slot: int, destination: int) -> None:
    """Move an animal to an empty slot."""
    tag = world.tags[destination] = world.tags[slot]
    world.tags[slot] = EMPTY
    world.energy[destination] = world.energy[slot]
    if world.rules.handles:
        world.memory[destination] = world.memory[slot]
    if world.rules.has_cargo[tag]:
        for item in range(world.rules.cargo_width):
            cargo_of(world, destination)[item] = cargo_of(world, slot)[item]


@rule
def make_room(world: WorldState, cell: int) -> int:
    """Free the upper slot of a cell that is not full, and return it."""
    if world.tags[2 * cell + UPPER] != EMPTY:
        transfer(world, 2 * cell + UPPER, 2 * cell + LOWER)
    return 2 * cell + UPPER


@rule
def empty_cargo(world: WorldState, slot: int, species: int) -> None:
    """Clear what the slot's last individual has left."""
    if world.rules.has_cargo[species + BUSY]:
        for item in range(world.rules.cargo_width):
            cargo_of(world, slot)[item] = 0


@rule
def settle(world: WorldState, cell: int, species: int, energy: float) -> None:
    """Put a new animal in a cell that is not full."""
    slot = make_room(world, cell)
    world.memory[slot] = 0
    empty_cargo(world, slot, species)
    set_animal(world, slot, species, energy)


@rule
def take_root(world: WorldState, cell: int, species: int, energy: float) -> None:
    """Put a new plant in a cell that is empty or holds one animal alone."""
    if world.tags[2 * cell + LOWER] != EMPTY:
        transfer(world, 2 * cell + LOWER, 2 * cell + UPPER)
    world.memory[2 * cell + LOWER] = EMPTY
    empty_cargo(world, 2 * cell + LOWER, species)
    set_plant(world, 2 * cell + LOWER, species, energy)


@rule
def count(world: WorldState, species: int, event: int) -> None:
    """Record a birth, an arrival or a death."""
    world.counts[EVENT_KINDS * world.rules.position[species] + event] += 1
