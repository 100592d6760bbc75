"""The order in which cells are visited."""

from ibm import draws
from ibm.compiled.rules import immigrate, take_turn
from ibm.compiled.world import EMPTY, World, rule, species_in


@rule
def sweep(world: World) -> None:
    """Visit every cell once, in stretches that end at an immigrant or at the end of a row."""
    rules = world.rules
    key, step, spacing, cells = rules.run_key, rules.step, rules.arrival_spacing, rules.size**2
    start = draws.first_cell(key, step, cells)
    arrival = draws.next_arrival(key, step, 0, spacing, cells)
    visited = 0
    while visited < cells:
        cell = (start + visited) % cells
        if visited == arrival:
            immigrate(world, cell)
            arrival = draws.next_arrival(key, step, visited + 1, spacing, cells)
        row, column = divmod(cell, rules.size)
        length = min(rules.size - column, min(arrival, cells) - visited)
        for offset in range(length):
            visit(world, row, column + offset)
        visited += length


@rule
def visit(world: World, row: int, column: int) -> None:
    """Give the visitor its turn, then the inhabitant."""
    rules = world.rules
    cell = row * rules.size + column
    turns_key = draws.sequence(rules.run_key, rules.step, draws.TURNS)
    draw, next_draw = draws.turn_draws(turns_key, cell)
    for slot in range(2 * cell + 1, 2 * cell - 1, -1):
        species = species_in(world, slot)
        if species != EMPTY:
            take_turn(world, slot, row, column, next_draw if rules.rooted[species] else draw)
            draw = next_draw
