"""The cells in which an animal looks for a partner and a nest, read by rows."""

from ibm.compiled.intrinsics import equal_to, lowest_bit, pointer, rule
from ibm.compiled.world import (
    BUSY,
    CODE,
    EMPTY,
    LOWER,
    NOT_FOUND,
    UPPER,
    WorldState,
    may_enter,
    wrap,
)

BEHIND, AHEAD = 2, 3
WIDTH = BEHIND + 1 + AHEAD
ROW_BITS = (1 << 2 * WIDTH) - 1
UPPER_BITS = ROW_BITS // 3
OWN_BITS = 0b11 << 2 * BEHIND


@rule
def find_partner(world: WorldState, species: int, row: int, column: int) -> int:
    """The slot of the first fertile animal of the species."""
    return first_slot(world, species, species + BUSY, row, column)


@rule
def find_nest(world: WorldState, species: int, row: int, column: int) -> int:
    """The first cell with a free slot that the species may enter."""
    return first_slot(world, species, EMPTY, row, column) // 2


@rule
def is_alone(world: WorldState, tag: int, row: int, column: int) -> bool:
    """True only if no other cell has the tag. It is the usual answer for a rare species.

    Away from the edges it needs no branch, which makes it far quicker than the search.
    """
    rows, columns = world.rules.rows, world.rules.columns
    if not ((BEHIND <= row < rows - AHEAD) & (BEHIND <= column < columns - AHEAD)):
        return False
    found = 0
    for down in range(-BEHIND, AHEAD + 1):
        start = (row + down) * columns + column - BEHIND
        found |= equal_to(pointer(world.tags, 2 * start), tag) & ~(0 if down else OWN_BITS)
    return found & ROW_BITS == 0


@rule
def first_slot(world: WorldState, species: int, tag: int, row: int, column: int) -> int:
    """The first slot with the tag that `suits`, outside the own cell. Of two, the lower."""
    rows, columns = world.rules.rows, world.rules.columns
    for down in range(-BEHIND, AHEAD + 1):
        if world.rules.walled and not 0 <= row + down < rows:
            continue
        row_start = wrap(row + down, rows) * columns
        found = cells_with(world, tag, row_start, column)
        while found:
            cell = row_start + wrap(column - BEHIND + lowest_bit(found) // 2, columns)
            found &= found - 1
            if cell != row * columns + column:
                slot = 2 * cell + suits(world, species, tag, 2 * cell + LOWER)
                if suits(world, species, tag, slot):
                    return slot
    return NOT_FOUND


@rule
def suits(world: WorldState, species: int, tag: int, slot: int) -> bool:
    """Whether a slot is a nest for the species, if the tag is `EMPTY`, or else holds a partner."""
    if tag == EMPTY:
        return (world.tags[slot] == EMPTY) & may_enter(world, species, slot // 2)
    is_fertile = world.energy[slot] > world.species[tag & CODE].mating_energy
    return (world.tags[slot] == tag) & is_fertile


@rule
def cells_with(world: WorldState, tag: int, row_start: int, column: int) -> int:
    """Bit `2i` says whether cell `i` of one row of the window has the tag in either slot."""
    columns = world.rules.columns
    if BEHIND <= column < columns - AHEAD:
        found = equal_to(pointer(world.tags, 2 * (row_start + column - BEHIND)), tag)
    else:
        found = 0
        for place in range(WIDTH):
            if world.rules.walled and not 0 <= column - BEHIND + place < columns:
                continue
            cell = row_start + wrap(column - BEHIND + place, columns)
            either = (world.tags[2 * cell + UPPER] == tag) | (world.tags[2 * cell + LOWER] == tag)
            found |= either << 2 * place
    return (found | found >> 1) & UPPER_BITS
