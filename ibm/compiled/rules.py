"""One function for each rule, in the order of `ibm.agents`."""

import numpy as np

from ibm import draws
from ibm.columns import BIRTHS, DEATHS, IMMIGRANTS
from ibm.compiled.mating import find_nest, find_partner
from ibm.compiled.world import (
    EMPTY,
    NOT_FOUND,
    World,
    add,
    count,
    is_full,
    make_room,
    rule,
    set_energy,
    species_in,
    transfer,
    uppermost,
    vacate,
    wrap,
)


@rule
def take_turn(world: World, slot: int, row: int, column: int, draw: np.uint64) -> None:
    """Pay the cost of living, then die or act."""
    rules = world.rules
    rooted = rules.rooted[species_in(world, slot)]
    energy = world.energy[slot] * rules.kept_after_living
    if energy < rules.min_energy:
        die(world, slot, world.memory[slot] if rooted else EMPTY)
        return
    pick, coin = draws.choose(draw, 9)
    target = picked_cell(row, column, np.int64(pick), rules.size)
    if rooted:
        set_energy(world, slot, min(energy * rules.growth, rules.max_energy))
        if coin < rules.seeding_odds:
            cast_seed(world, slot, target)
    else:
        set_energy(world, slot, energy)
        if not (energy > rules.mating_energy and mate(world, slot, row, column)):
            wander(world, slot, target, coin < rules.capture_odds)


@rule
def picked_cell(row: int, column: int, pick: int, size: int) -> int:
    """Cell number `pick` of the 3 × 3 block."""
    return wrap(row + pick // 3 - 1, size) * size + wrap(column + pick % 3 - 1, size)


@rule
def die(world: World, slot: int, eaten_by: int) -> None:
    """Leave the world, as the food of the species `eaten_by` unless that is `EMPTY`."""
    species = species_in(world, slot)
    count(world, species, DEATHS)
    if eaten_by != EMPTY:
        world.counts[world.rules.link[eaten_by, species]] += 1
    vacate(world, slot)


@rule
def starting_energy(world: World, draw: np.uint64) -> float:
    """The energy of a seedling or an immigrant."""
    extra, _ = draws.choose(draw, world.rules.starting_energy_count)
    return float(world.rules.least_starting_energy + np.int64(extra))


@rule
def immigrate(world: World, cell: int) -> None:
    """Let one individual of a random species in, if there is room for it."""
    rules = world.rules
    species_draw, energy_draw = draws.immigrant_draws(rules.run_key, rules.step, cell)
    species = 1 + np.int64(draws.choose(species_draw, rules.species_count)[0])
    resident = species_in(world, uppermost(world, cell))
    if resident == EMPTY or not (
        rules.rooted[species] or is_full(world, cell) or resident == species
    ):
        add(world, species, cell, starting_energy(world, energy_draw), IMMIGRANTS)


@rule
def cast_seed(world: World, slot: int, cell: int) -> None:
    """Put a seedling in the cell if it is empty or holds one animal alone."""
    rules = world.rules
    if not (is_full(world, cell) or rules.rooted[species_in(world, 2 * cell)]):
        draw = draws.seedling_draw(rules.run_key, rules.step, slot // 2)
        add(world, species_in(world, slot), cell, starting_energy(world, draw), BIRTHS)


@rule
def mate(world: World, slot: int, row: int, column: int) -> bool:
    """Have one offspring if a partner and a free slot are near. Return whether it did."""
    species = species_in(world, slot)
    partner = find_partner(world, species, row, column)
    if partner == NOT_FOUND:
        return False
    nest = find_nest(world, row, column)
    if nest == NOT_FOUND:
        return False
    energy = 2 * (pay_for_mating(world, slot) + pay_for_mating(world, partner))
    add(world, species, nest, energy, BIRTHS)
    return True


@rule
def pay_for_mating(world: World, slot: int) -> float:
    """Lose a parent's share of energy, and return it."""
    cost = world.energy[slot] * world.rules.mating_cost
    set_energy(world, slot, world.energy[slot] - cost)
    return cost


@rule
def wander(world: World, slot: int, cell: int, lucky: bool) -> None:
    """Try to enter a cell. `lucky` says whether a hunt there would succeed."""
    if cell == slot // 2:
        return
    rules, other = world.rules, uppermost(world, cell)
    species, met = species_in(world, slot), species_in(world, other)
    if met == EMPTY:
        enters = True
    elif rules.rooted[met]:
        if rules.link[species, met] and can_feed(world, slot):
            graze(world, slot, other)
        enters = True
    elif rules.link[species, met]:
        enters = lucky and hunt(world, slot, other)
    elif rules.link[met, species]:
        if lucky:
            hunt(world, other, slot)
        enters = False
    else:
        enters = met != species and not is_full(world, cell)
    if enters:
        transfer(world, slot, make_room(world, 2 * cell + 1))


@rule
def can_feed(world: World, slot: int) -> bool:
    """Whether an animal has finished handling its last meal."""
    return world.rules.step >= world.memory[slot]


@rule
def graze(world: World, grazer: int, plant: int) -> None:
    """Take a bite of a plant."""
    rules, species, energy = world.rules, species_in(world, grazer), world.energy[plant]
    bite = min(rules.bite, energy)
    if energy - bite < rules.min_energy <= energy:
        world.memory[plant] = species
    set_energy(world, plant, energy - bite)
    if bite > 0:
        feed(world, grazer, bite * rules.grazing_efficiency[species])


@rule
def hunt(world: World, predator: int, prey: int) -> bool:
    """Kill and eat an animal, unless still handling a meal. Return whether it did."""
    if not can_feed(world, predator):
        return False
    feed(world, predator, world.energy[prey] * world.rules.predator_efficiency)
    die(world, prey, species_in(world, predator))
    return True


@rule
def feed(world: World, slot: int, gain: float) -> None:
    """Gain the energy of a meal, up to `max_energy`, and start handling it."""
    rules, energy = world.rules, world.energy[slot]
    if rules.handling_time:
        world.memory[slot] = rules.step + rules.handling_time + 1
    set_energy(world, slot, min(energy + gain, max(energy, rules.max_energy)))
