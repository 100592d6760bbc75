"""The cells in which an animal looks for a partner and a nest, read by rows."""

from ibm.compiled.intrinsics import equal_to, keep_apart, lowest_bit, pointer, rare, rule
from ibm.compiled.world import (
    BUSY,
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
ROWS_AT_ONCE = WIDTH // 2  # Their slots fit in one word, so a search has few branches.
ROW_BITS = (1 << 2 * WIDTH) - 1
OWN_BITS = 0b11 << 2 * BEHIND


@rule
def find_partner(world: WorldState, species: int, row: int, column: int) -> int:
    """The slot of the first fertile animal of the species."""
    return first_slot(world, species, species + BUSY, row, column, True)


@rule
def find_nest(world: WorldState, species: int, row: int, column: int) -> int:
    """The first cell with a free slot that the species may enter."""
    return first_slot(world, species, EMPTY, row, column, False) // 2


@rule
def is_alone(world: WorldState, tag: int, row: int, column: int) -> bool:
    """True only if no other cell has the tag. At an edge it does not look."""
    if not is_inland(world, row, column):
        return False
    above = inland_slots(world, tag, row, column, -BEHIND)
    return above | inland_slots(world, tag, row, column, ROWS_AT_ONCE - BEHIND) == 0


@rule
def first_slot(
    world: WorldState, species: int, tag: int, row: int, column: int, partner: bool
) -> int:
    """The first slot with the tag that `suits`, outside the own cell. Of two, the lower."""
    rows, columns = world.rules.rows, world.rules.columns
    for top in range(-BEHIND, AHEAD + 1, ROWS_AT_ONCE):
        if is_inland(world, row, column):
            found = inland_slots(world, tag, row, column, top)
        else:
            found = edge_slots(world, tag, row, column, top)
        while found:
            down, right = divmod(lowest_bit(found) // 2, WIDTH)
            cell = wrap(row + top + down, rows) * columns + wrap(column - BEHIND + right, columns)
            slot = 2 * cell + suits(world, species, tag, 2 * cell + LOWER, partner)
            if suits(world, species, tag, slot, partner):
                return slot
            found &= found - 1
    return NOT_FOUND


@rule
def suits(world: WorldState, species: int, tag: int, slot: int, partner: bool) -> bool:
    """Whether a slot has the tag, and holds a partner or else is a nest for the species."""
    if partner:
        is_fertile = world.energy[slot] > world.species[species].mating_energy
        return (world.tags[slot] == tag) & is_fertile
    return (world.tags[slot] == tag) & may_enter(world, species, slot // 2)


@rule
def is_inland(world: WorldState, row: int, column: int) -> bool:
    """Whether the window crosses no edge of the world."""
    rows, columns = world.rules.rows, world.rules.columns
    return (BEHIND <= row < rows - AHEAD) & (BEHIND <= column < columns - AHEAD)


@rule
def inland_slots(world: WorldState, tag: int, row: int, column: int, top: int) -> int:
    """A bit for each slot with the tag in some rows of the window, without the own cell's."""
    found = 0
    for down in range(ROWS_AT_ONCE):
        start = (row + top + down) * world.rules.columns + column - BEHIND
        wanted = ROW_BITS if top + down else ROW_BITS - OWN_BITS
        found |= (equal_to(pointer(world.tags, 2 * start), tag) & wanted) << 2 * WIDTH * down
    return found


@rare
def edge_slots(world: WorldState, tag: int, row: int, column: int, top: int) -> int:
    """The same for a window that goes round the torus, or that a wall cuts short."""
    keep_apart()
    rows, columns, found = world.rules.rows, world.rules.columns, 0
    for place in range(ROWS_AT_ONCE * WIDTH):
        its_row, its_column = row + top + place // WIDTH, column - BEHIND + place % WIDTH
        if world.rules.walled and not (0 <= its_row < rows and 0 <= its_column < columns):
            continue
        cell = wrap(its_row, rows) * columns + wrap(its_column, columns)
        has_tag = (world.tags[2 * cell + UPPER] == tag) | (world.tags[2 * cell + LOWER] == tag)
        found |= (has_tag & (cell != row * columns + column)) << 2 * place
    return found
