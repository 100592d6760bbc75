"""One function for each rule of the model, as in `ibm.agents`."""

import numpy as np

from ibm import draws
from ibm.columns import BIRTHS, DEATHS, IMMIGRANTS
from ibm.compiled.intrinsics import equal_to, lowest_bit, pointer
from ibm.compiled.shortcut import PICKS
from ibm.compiled.world import (
    BUSY,
    CODE,
    EMPTY,
    LOWER,
    NOT_FOUND,
    UPPER,
    WorldState,
    can_feed,
    count,
    is_animal,
    is_full,
    make_room,
    rule,
    set_animal,
    set_plant,
    settle,
    species_in,
    take_root,
    transfer,
    uppermost,
    wrap,
)

BEHIND, AHEAD = 2, 3
WIDTH = BEHIND + 1 + AHEAD
UPPER_BITS = 0b01_01_01_01_01_01


@rule
def find_partner(world: WorldState, species: int, row: int, column: int) -> int:
    """The slot of the first fertile animal of the species in the window, read by rows."""
    size, tag = world.rules.size, species + BUSY
    for down in range(-BEHIND, AHEAD + 1):
        row_start = wrap(row + down, size) * size
        found = cells_with(world, tag, row_start, column)
        while found:
            cell = row_start + wrap(column - BEHIND + lowest_bit(found) // 2, size)
            found &= found - 1
            if cell != row * size + column:
                slot = 2 * cell + is_fertile(world, 2 * cell + LOWER, tag)
                if is_fertile(world, slot, tag):
                    return slot
    return NOT_FOUND


@rule
def is_fertile(world: WorldState, slot: int, tag: int) -> bool:
    """Whether the slot has an animal with this tag and the energy to mate."""
    return (world.tags[slot] == tag) & (world.energy[slot] > world.rules.mating_energy[tag & CODE])


@rule
def find_nest(world: WorldState, row: int, column: int) -> int:
    """The first cell in the window with a free slot."""
    size = world.rules.size
    for down in range(-BEHIND, AHEAD + 1):
        row_start = wrap(row + down, size) * size
        found = cells_with(world, EMPTY, row_start, column)
        while found:
            cell = row_start + wrap(column - BEHIND + lowest_bit(found) // 2, size)
            found &= found - 1
            if cell != row * size + column:
                return cell
    return NOT_FOUND


@rule
def cells_with(world: WorldState, tag: int, row_start: int, column: int) -> int:
    """Bit `2i` says whether cell `i` of one row of the window has the tag in either slot."""
    size = world.rules.size
    if BEHIND <= column < size - AHEAD:
        found = equal_to(pointer(world.tags, 2 * (row_start + column - BEHIND)), tag)
    else:
        found = 0
        for place in range(WIDTH):
            cell = row_start + wrap(column - BEHIND + place, size)
            either = (world.tags[2 * cell + UPPER] == tag) | (world.tags[2 * cell + LOWER] == tag)
            found |= either << 2 * place
    return (found | found >> 1) & UPPER_BITS


@rule
def immigrate(world: WorldState, cell: int) -> None:
    """Let one individual of a random species in, if there is room for it."""
    rules = world.rules
    species_draw, energy_draw = draws.immigrant_draws(rules.run_key, rules.step, cell)
    position, coin = draws.choose(species_draw, rules.species_count)
    species = rules.code[position]
    if coin >= rules.admission_odds[species]:
        return
    resident = species_in(world, uppermost(world, cell))
    energy = starting_energy(world, species, energy_draw)
    if is_animal(world, species):
        if not is_full(world, cell) and resident != species:
            settle(world, cell, species, energy)
            count(world, species, IMMIGRANTS)
    elif resident == EMPTY:
        take_root(world, cell, species, energy)
        count(world, species, IMMIGRANTS)


@rule
def starting_energy(world: WorldState, species: int, draw: np.uint64) -> float:
    """The energy of a seedling or an immigrant."""
    extra, _ = draws.choose(draw, world.rules.starting_energy_count[species])
    return float(world.rules.least_starting_energy[species] + np.int64(extra))


@rule
def stays_lucky(world: WorldState, slot: int, odds: np.uint64, best_odds: np.uint64) -> bool:
    """Whether the coin of a slot's turn, which came up at the best odds, does so at these."""
    if odds == best_odds:
        return True
    key = draws.sequence(world.rules.run_key, world.rules.step, draws.TURNS)
    upper_draw, lower_draw = draws.turn_draws(key, slot // 2)
    return draws.choose(lower_draw if slot & LOWER else upper_draw, PICKS)[1] < odds


@rule
def die(world: WorldState, slot: int, eaten_by: int) -> None:
    """Leave the world, as the food of the species `eaten_by` unless that is `EMPTY`."""
    species = species_in(world, slot)
    count(world, species, DEATHS)
    if eaten_by != EMPTY:
        world.counts[world.rules.link[eaten_by, species]] += 1
    world.tags[slot] = EMPTY


@rule
def plant_turn(world: WorldState, slot: int, target: int, seeds: bool) -> None:
    """Pay the cost of living, then die, or grow and perhaps cast a seed at the target cell."""
    rules, species = world.rules, species_in(world, slot)
    energy = world.energy[slot] * rules.kept_after_living[species]
    if energy < rules.min_energy[species]:
        die(world, slot, world.memory[slot])
        return
    set_plant(world, slot, species, min(energy * rules.growth[species], rules.max_energy[species]))
    if seeds and stays_lucky(world, slot, rules.seeding_odds[species], rules.best_seeding_odds):
        cast_seed(world, slot, target)


@rule
def cast_seed(world: WorldState, slot: int, cell: int) -> None:
    """Put a seedling in the cell if it is empty or holds one animal alone."""
    lower = species_in(world, 2 * cell + LOWER)
    if lower == EMPTY or (is_animal(world, lower) and not is_full(world, cell)):
        species = species_in(world, slot)
        draw = draws.seedling_draw(world.rules.run_key, world.rules.step, slot // 2)
        take_root(world, cell, species, starting_energy(world, species, draw))
        count(world, species, BIRTHS)


@rule
def animal_turn(world: WorldState, slot: int, row: int, target: int, lucky: bool) -> None:
    """Pay the cost of living, then die, mate or wander to the target cell."""
    rules, species = world.rules, species_in(world, slot)
    energy = world.energy[slot] * rules.kept_after_living[species]
    if energy < rules.min_energy[species]:
        die(world, slot, EMPTY)
        return
    mated = energy > rules.mating_energy[species] and mate(world, slot, row, energy)
    if not mated:
        set_animal(world, slot, species, energy)
        wander(world, slot, target, lucky)


@rule
def mate(world: WorldState, slot: int, row: int, energy: float) -> bool:
    """Have one offspring if a partner and a free slot are near. Return whether it did."""
    species, column = species_in(world, slot), slot // 2 - row * world.rules.size
    partner = find_partner(world, species, row, column)
    if partner == NOT_FOUND:
        return False
    nest = find_nest(world, row, column)
    if nest == NOT_FOUND:
        return False
    own_cost = pay_for_mating(world, slot, energy)
    partner_cost = pay_for_mating(world, partner, world.energy[partner])
    settle(world, nest, species, 2 * (own_cost + partner_cost))
    count(world, species, BIRTHS)
    return True


@rule
def pay_for_mating(world: WorldState, slot: int, energy: float) -> float:
    """Lose a parent's share of its energy, and return it."""
    species = species_in(world, slot)
    cost = energy * world.rules.mating_cost[species]
    set_animal(world, slot, species, energy - cost)
    return cost


@rule
def wander(world: WorldState, slot: int, cell: int, lucky: bool) -> None:
    """Try to enter a cell. `lucky` says whether a hunt at the best odds would succeed."""
    if cell == slot // 2:
        return
    link, other = world.rules.link, uppermost(world, cell)
    species, met = species_in(world, slot), species_in(world, other)
    if not is_animal(world, met):
        if link[species, met] and can_feed(world, slot):
            graze(world, slot, other)
        enters = True
    elif link[species, met]:
        enters = lucky and hunt(world, slot, other, slot)
    elif link[met, species]:
        if lucky:
            hunt(world, other, slot, slot)
        enters = False
    else:
        enters = met != species and not is_full(world, cell)
    if enters:
        transfer(world, slot, make_room(world, cell))


@rule
def graze(world: WorldState, grazer: int, plant: int) -> None:
    """Take a bite of a plant."""
    rules, species, energy = world.rules, species_in(world, grazer), world.energy[plant]
    food = species_in(world, plant)
    bite = min(rules.herb_fraction[species] * rules.max_energy[food], energy)
    if energy - bite < rules.min_energy[food] <= energy:
        world.memory[plant] = species
    set_plant(world, plant, food, energy - bite)
    if bite > 0:
        feed(world, grazer, bite * rules.grazing_efficiency[species])


@rule
def hunt(world: WorldState, predator: int, prey: int, mover: int) -> bool:
    """Try to kill and eat an animal, with the coin of the one that moved. Return whether it did."""
    rules, species = world.rules, species_in(world, predator)
    odds = world.capture_odds[rules.link[species, species_in(world, prey)]]
    if not (can_feed(world, predator) and stays_lucky(world, mover, odds, rules.best_capture_odds)):
        return False
    feed(world, predator, world.energy[prey] * rules.predator_efficiency[species])
    die(world, prey, species)
    return True


@rule
def feed(world: WorldState, slot: int, gain: float) -> None:
    """Gain the energy of a meal, up to `max_energy`, and start handling it."""
    rules, species, energy = world.rules, species_in(world, slot), world.energy[slot]
    if rules.handling_time[species]:
        world.memory[slot] = rules.step + rules.handling_time[species] + 1
    fed = min(energy + gain, max(energy, rules.max_energy[species]))
    set_animal(world, slot, species, fed)
