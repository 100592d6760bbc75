"""The search of the mating window."""

from ibm.compiled.world import BUSY, NOT_FOUND, World, is_full, rule, wrap


@rule
def find_partner(world: World, species: int, row: int, column: int) -> int:
    """The slot of the first fertile animal of the species in the window."""
    size = world.rules.size
    for down in range(-2, 4):
        start = wrap(row + down, size) * size
        for right in range(-2, 4):
            cell = start + wrap(column + right, size)
            for slot in range(2 * cell, 2 * cell + 2):
                if (
                    world.tags[slot] == species + BUSY
                    and cell != row * size + column
                    and world.energy[slot] > world.rules.mating_energy
                ):
                    return slot
    return NOT_FOUND


@rule
def find_nest(world: World, row: int, column: int) -> int:
    """The first cell in the window with a free slot."""
    size = world.rules.size
    for down in range(-2, 4):
        start = wrap(row + down, size) * size
        for right in range(-2, 4):
            cell = start + wrap(column + right, size)
            if not is_full(world, cell) and cell != row * size + column:
                return cell
    return NOT_FOUND
