"""One step of the world: the harvest, and then every turn in its order."""

from typing import Any

import numpy as np

from ibm import draws
from ibm.compiled.intrinsics import (
    EVEN_BITS,
    LANES,
    first_bits,
    keep_apart,
    lowest_bit,
    masked_at_least,
    pointer,
    rare,
    rule,
)
from ibm.compiled.rules import animal_turn, immigrate, plant_turn
from ibm.compiled.shortcut import HUNTS, SEEDS, STRETCH, Stretch, draw_stretch, take_simple_turns
from ibm.compiled.world import (
    CODE,
    EMPTY,
    LOWER,
    WorldState,
    is_animal,
    place,
    species_in,
    transfer,
)


@rare
def harvest(world: WorldState) -> None:
    """Remove each individual with its species' chance, as `draws.harvest_candidates` explains.

    It reads 64 slots at a time, and visits few individuals.
    """
    keep_apart()
    rules = world.rules
    slots = 2 * rules.rows * rules.columns
    candidates_key = draws.sequence(rules.run_key, rules.step, draws.CANDIDATES)
    harvest_key = draws.sequence(rules.run_key, rules.step, draws.HARVEST)
    for start in range(0, slots, LANES):
        tags, exposed = pointer(world.tags, start), 0
        for number in range(rules.harvested_count):
            code = rules.harvested[number]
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
            if draw < place(world, species, slot // 2).harvest_odds:
                world.tags[slot] = EMPTY
                world.counts[rules.removed_column[species]] += 1


@rule
def sweep(world: WorldState, outcomes: Any, offsets: Any, drawn: Any) -> None:
    """Visit every cell once, a stretch of one row at a time."""
    rules, spacing = world.rules, world.chances.arrival_spacing
    key, step, cells = rules.run_key, rules.step, rules.rows * rules.columns
    start = draws.first_cell(key, step, cells)
    arrival = draws.next_arrival(key, step, 0, spacing, cells)
    visited = 0
    while visited < cells:
        cell = (start + visited) % cells
        row, column = divmod(cell, rules.columns)
        length = min(STRETCH, rules.columns - column, cells - visited)
        own_offsets = pointer(offsets[int(row == 0), int(row == rules.rows - 1)], 0)
        stretch = Stretch(row, 2 * cell, drawn, own_offsets, outcomes)
        draw_stretch(world, drawn, row, column, length)
        lift_lone_animals(world, 2 * cell, 2 * length)
        done = 0
        while done < length:
            if visited + done == arrival:
                immigrate(world, cell + done)
                arrival = draws.next_arrival(key, step, arrival + 1, spacing, cells)
            stop = min(length, arrival - visited)
            take_turns(world, stretch, 2 * done, 2 * stop)
            done = stop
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


@rare
def take_turns(world: WorldState, stretch: Stretch, start: int, stop: int) -> None:
    """Take these turns in order: by the short cut where it applies, else by the rules."""
    keep_apart()
    turn = start - 1
    while True:
        turn = take_simple_turns(world, stretch, turn + 1, stop)
        if turn == stop:
            return
        slot = stretch.first_slot + turn
        species, luck = species_in(world, slot), stretch.drawn.luck[turn]
        offsets, pick = stretch.offsets, np.int64(stretch.drawn.picks[turn])
        if not is_animal(world, species):
            plant_turn(world, slot, (slot + offsets[pick]) // 2, luck & SEEDS != 0)
        elif animal_turn(world, slot, stretch.row, offsets, pick, luck & HUNTS != 0):
            turn |= LOWER  # The seedling beneath it waits for the next step.
