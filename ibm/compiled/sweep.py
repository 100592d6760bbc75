"""One step of the world: the harvest, and then every turn in its order."""

from typing import Any

import numpy as np

from ibm import draws
from ibm.compiled.intrinsics import (
    EVEN_BITS,
    LANES,
    first_bits,
    lowest_bit,
    masked_at_least,
    pointer,
)
from ibm.compiled.rules import animal_turn, immigrate, plant_turn
from ibm.compiled.shortcut import HUNTS, SEEDS, STRETCH, draw_stretch, take_simple_turns
from ibm.compiled.world import CODE, EMPTY, LOWER, WorldState, is_animal, rule, species_in, transfer


@rule
def harvest(world: WorldState) -> None:
    """Remove each individual with its species' chance, as `draws.harvest_candidates` explains.

    It reads 64 slots at a time, and visits few individuals.
    """
    rules = world.rules
    slots = 2 * rules.size**2
    candidates_key = draws.sequence(rules.run_key, rules.step, draws.CANDIDATES)
    harvest_key = draws.sequence(rules.run_key, rules.step, draws.HARVEST)
    for start in range(0, slots, LANES):
        tags, exposed = pointer(world.tags, start), 0
        for place in range(rules.harvested_count):
            code = rules.harvested[place]
            exposed |= masked_at_least(tags, CODE, code) & ~masked_at_least(tags, CODE, code + 1)
        # A lone individual may be in either slot, and has the draws of the upper one.
        uncovered = (~masked_at_least(tags, CODE, EMPTY + 1) & EVEN_BITS) << 1
        drawn = np.int64(draws.harvest_candidates(candidates_key, start, rules.harvest_halvings))
        due = first_bits(exposed & (drawn & ~uncovered | drawn << 1 & uncovered), slots - start)
        while due:
            bit = lowest_bit(due)
            due &= due - 1
            slot, species = start + bit, species_in(world, start + bit)
            draw = draws.harvest_draw(harvest_key, slot - (uncovered >> bit & 1))
            if draw < rules.harvest_odds[species]:
                world.tags[slot] = EMPTY
                world.counts[rules.removed_column[species]] += 1


@rule
def sweep(world: WorldState, outcomes: Any, drawn: Any) -> None:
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
        length = min(STRETCH, rules.size - column, min(arrival, cells) - visited)
        draw_stretch(world, drawn, row, column, length)
        lift_lone_animals(world, 2 * cell, 2 * length)
        take_turns(world, outcomes, drawn, row, 2 * cell, 2 * length)
        visited += length


@rule
def lift_lone_animals(world: WorldState, first_slot: int, slots: int) -> None:
    """Put each animal that is alone in the upper slot, whose draw is the uppermost animal's."""
    for start in range(first_slot, first_slot + slots, LANES):
        animals = masked_at_least(pointer(world.tags, start), CODE, world.rules.first_animal)
        alone = first_bits(animals >> LOWER & ~animals & EVEN_BITS, first_slot + slots - start)
        while alone:
            upper = start + lowest_bit(alone)
            transfer(world, upper + LOWER, upper)
            alone &= alone - 1


@rule
def take_turns(
    world: WorldState, outcomes: Any, drawn: Any, row: int, first_slot: int, slots: int
) -> None:
    """Take a stretch's turns in order: by the short cut where it applies, else by the rules."""
    turn = -1
    while True:
        turn = take_simple_turns(world, outcomes, drawn, first_slot, turn + 1, slots)
        if turn == slots:
            return
        slot = first_slot + turn
        species, luck = species_in(world, slot), drawn.luck[turn]
        target = (slot + drawn.offsets[drawn.picks[turn]]) // 2
        if is_animal(world, species):
            animal_turn(world, slot, row, target, luck & HUNTS != 0)
        else:
            plant_turn(world, slot, target, luck & SEEDS != 0)
