"""One function for each rule of the model, as in `ibm.agents`."""

import numpy as np

from ibm import draws
from ibm.columns import BIRTHS, DEATHS, IMMIGRANTS
from ibm.compiled.mating import find_nest, find_partner
from ibm.compiled.world import (
    EMPTY,
    LOWER,
    NOT_FOUND,
    World,
    can_feed,
    count,
    is_animal,
    is_full,
    make_room,
    rule,
    set_animal,
    set_plant,
    species_in,
    take_root,
    transfer,
    uppermost,
)


@rule
def immigrate(world: World, cell: int) -> None:
    """Let one individual of a random species in, if there is room for it."""
    rules = world.rules
    species_draw, energy_draw = draws.immigrant_draws(rules.run_key, rules.step, cell)
    species = rules.code[draws.choose(species_draw, rules.species_count)[0]]
    resident = species_in(world, uppermost(world, cell))
    energy = starting_energy(world, energy_draw)
    if is_animal(world, species):
        if not is_full(world, cell) and resident != species:
            set_animal(world, make_room(world, cell), species, energy)
            count(world, species, IMMIGRANTS)
    elif resident == EMPTY:
        take_root(world, cell, species, energy)
        count(world, species, IMMIGRANTS)


@rule
def starting_energy(world: World, draw: np.uint64) -> float:
    """The energy of a seedling or an immigrant."""
    extra, _ = draws.choose(draw, world.rules.starting_energy_count)
    return float(world.rules.least_starting_energy + np.int64(extra))


@rule
def die(world: World, slot: int, eaten_by: int) -> None:
    """Leave the world, as the food of the species `eaten_by` unless that is `EMPTY`."""
    species = species_in(world, slot)
    count(world, species, DEATHS)
    if eaten_by != EMPTY:
        world.counts[world.rules.link[eaten_by, species]] += 1
    world.tags[slot] = EMPTY
    world.memory[slot] = 0


@rule
def plant_turn(world: World, slot: int, target: int, seeds: bool) -> None:
    """Pay the cost of living, then die, or grow and perhaps cast a seed at the target cell."""
    rules = world.rules
    energy = world.energy[slot] * rules.kept_after_living
    if energy < rules.min_energy:
        die(world, slot, world.memory[slot])
        return
    set_plant(world, slot, species_in(world, slot), min(energy * rules.growth, rules.max_energy))
    if seeds:
        cast_seed(world, slot, target)


@rule
def cast_seed(world: World, slot: int, cell: int) -> None:
    """Put a seedling in the cell if it is empty or holds one animal alone."""
    lower = species_in(world, 2 * cell + LOWER)
    if lower == EMPTY or (is_animal(world, lower) and not is_full(world, cell)):
        species = species_in(world, slot)
        draw = draws.seedling_draw(world.rules.run_key, world.rules.step, slot // 2)
        take_root(world, cell, species, starting_energy(world, draw))
        count(world, species, BIRTHS)


@rule
def animal_turn(world: World, slot: int, row: int, target: int, lucky: bool) -> None:
    """Pay the cost of living, then die, mate or wander to the target cell."""
    rules = world.rules
    energy = world.energy[slot] * rules.kept_after_living
    if energy < rules.min_energy:
        die(world, slot, EMPTY)
        return
    mated = energy > rules.mating_energy and mate(world, slot, row, energy)
    if not mated:
        set_animal(world, slot, species_in(world, slot), energy)
        wander(world, slot, target, lucky)


@rule
def mate(world: World, slot: int, row: int, energy: float) -> bool:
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
    set_animal(world, make_room(world, nest), species, 2 * (own_cost + partner_cost))
    count(world, species, BIRTHS)
    return True


@rule
def pay_for_mating(world: World, slot: int, energy: float) -> float:
    """Lose a parent's share of its energy, and return it."""
    cost = energy * world.rules.mating_cost
    set_animal(world, slot, species_in(world, slot), energy - cost)
    return cost


@rule
def wander(world: World, slot: int, cell: int, lucky: bool) -> None:
    """Try to enter a cell. `lucky` says whether a hunt there would succeed."""
    if cell == slot // 2:
        return
    link, other = world.rules.link, uppermost(world, cell)
    species, met = species_in(world, slot), species_in(world, other)
    if not is_animal(world, met):
        if link[species, met] and can_feed(world, slot):
            graze(world, slot, other)
        enters = True
    elif link[species, met]:
        enters = lucky and hunt(world, slot, other)
    elif link[met, species]:
        if lucky:
            hunt(world, other, slot)
        enters = False
    else:
        enters = met != species and not is_full(world, cell)
    if enters:
        transfer(world, slot, make_room(world, cell))


@rule
def graze(world: World, grazer: int, plant: int) -> None:
    """Take a bite of a plant."""
    rules, species, energy = world.rules, species_in(world, grazer), world.energy[plant]
    bite = min(rules.bite, energy)
    if energy - bite < rules.min_energy <= energy:
        world.memory[plant] = species
    set_plant(world, plant, species_in(world, plant), energy - bite)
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
    fed = min(energy + gain, max(energy, rules.max_energy))
    set_animal(world, slot, species_in(world, slot), fed)
