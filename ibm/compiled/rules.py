"""One function for each rule of the model, as in `ibm.agents`."""

from typing import Any

import numpy as np

from ibm import draws
from ibm.behaviour import CAPTURE, MATE, MOVE
from ibm.columns import BIRTHS, DEATHS, IMMIGRANTS
from ibm.compiled.asking import chosen_pick, give_first_traits, has_rule, inherit, own_chance
from ibm.compiled.intrinsics import keep_apart, pointer, rare, rule
from ibm.compiled.shortcut import PICK_BITS
from ibm.compiled.window import find_nest, find_partner
from ibm.compiled.world import (
    BUSY,
    EMPTY,
    LOWER,
    NOT_FOUND,
    SEED,
    SOWING,
    UPPER,
    WorldState,
    can_feed,
    cargo_of,
    count,
    is_animal,
    is_full,
    make_room,
    may_enter,
    place,
    set_animal,
    set_plant,
    settle,
    species_in,
    take_root,
    transfer,
    uppermost,
)
from ibm.draws import COIN, PICKS
from ibm.parameters import LEAST_SOWING_PROBABILITY


@rule
def immigrate(world: WorldState, cell: int) -> None:
    """Let one individual of a random species in, if there is room for it."""
    rules = world.rules
    species_draw, energy_draw = draws.immigrant_draws(rules.run_key, rules.step, cell)
    position, coin = draws.choose(species_draw, rules.species_count)
    species = rules.code[position]
    if coin >= world.species[species].admission_odds or not place(world, species, cell).may_arrive:
        return
    top, energy = uppermost(world, cell), starting_energy(world, species, energy_draw)
    if not is_animal(world, species):
        if world.tags[top] != EMPTY:
            return
        take_root(world, cell, species, energy)
    else:
        bottom = top + is_full(world, cell)
        if species_in(world, bottom) == species:
            return
        prey = (
            caught_on_arrival(world, species, top, bottom) if rules.immigrants_feed else NOT_FOUND
        )
        if prey != NOT_FOUND:
            gain = world.energy[prey] * world.species[species].predator_efficiency
            die(world, prey, species)
            settle(world, cell, species, energy)
            feed(world, 2 * cell + UPPER, gain)
        elif is_full(world, cell):
            return
        else:
            met = species_in(world, top)
            settle(world, cell, species, energy)
            if rules.immigrants_feed and not is_animal(world, met) and rules.link[species, met]:
                graze(world, 2 * cell + UPPER, top)
    count(world, species, IMMIGRANTS)
    if rules.inherits[species]:
        give_first_traits(world, uppermost(world, cell))


@rule
def caught_on_arrival(world: WorldState, species: int, top: int, bottom: int) -> int:
    """The slot of whoever an immigrant kills: the inhabitant, or failing that the visitor."""
    if has_rule(world, species, CAPTURE):  # It has no place yet, so the rule cannot be asked.
        return NOT_FOUND
    for depth in range(1 + bottom - top):
        met = species_in(world, bottom - depth)
        odds = world.capture_odds[world.rules.link[species, met]]
        draw = turn_draw(world, draws.ARRIVALS, top // 2, depth)
        if met != species and draw * draws.DRAW_RANGE < odds:
            return bottom - depth
    return NOT_FOUND


@rule
def starting_energy(world: WorldState, species: int, draw: np.uint64) -> float:
    """The energy of a seedling or an immigrant."""
    extra, _ = draws.choose(draw, world.species[species].starting_energy_count)
    return float(world.species[species].least_starting_energy + np.int64(extra))


@rule
def stays_lucky(world: WorldState, slot: int, odds: np.uint64, best_odds: np.uint64) -> bool:
    """Whether the coin of a slot's turn, which came up at the best odds, does so at these."""
    if odds == best_odds:
        return True
    key = draws.sequence(world.rules.run_key, world.rules.step, draws.TURNS)
    upper_draw, lower_draw = draws.turn_draws(key, slot // 2)
    return draws.choose(lower_draw if slot & LOWER else upper_draw, PICKS)[1] < odds


@rule
def turn_draw(world: WorldState, purpose: int, turn: int, number: int) -> float:
    """One more random number, from 0 up to 1, for the turn that began in a slot."""
    return draws.uniform(
        draws.turn_key(world.rules.run_key, world.rules.step, purpose, turn), number
    )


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
    species = species_in(world, slot)
    own = world.species[species]
    energy = world.energy[slot] * own.kept_after_living
    if energy < own.min_energy:
        die(world, slot, world.memory[slot])
        return
    set_plant(world, slot, species, min(energy * own.growth, own.max_energy))
    if seeds and stays_lucky(world, slot, own.seeding_odds, world.chances.best_seeding_odds):
        cast_seed(world, species, slot // 2, target)


@rule
def cast_seed(world: WorldState, species: int, source: int, cell: int) -> None:
    """Put a seedling in the cell if it is empty or holds one animal alone."""
    lower = species_in(world, 2 * cell + LOWER)
    has_room = lower == EMPTY or (is_animal(world, lower) and not is_full(world, cell))
    if has_room and may_enter(world, species, cell):
        draw = draws.seedling_draw(world.rules.run_key, world.rules.step, source)
        take_root(world, cell, species, starting_energy(world, species, draw))
        count(world, species, BIRTHS)
        if world.rules.inherits[species]:
            inherit(world, 2 * cell + LOWER, 2 * source + LOWER, 2 * source + LOWER)


@rule
def animal_turn(
    world: WorldState, slot: int, row: int, offsets: Any, pick: int, lucky: bool
) -> bool:
    """Pay the cost of living, then die, sow, mate or wander. Return whether it sowed in place."""
    species = species_in(world, slot)
    own = world.species[species]
    energy = world.energy[slot] * own.kept_after_living
    if energy < own.min_energy:
        die(world, slot, EMPTY)
        return False
    carries_seed = world.rules.carries_seed[world.tags[slot]]
    if carries_seed:
        cargo = cargo_of(world, slot)
        cargo[SOWING] *= own.seed_retention
        if cargo[SOWING] < LEAST_SOWING_PROBABILITY:
            cargo[SEED] = EMPTY
    world.energy[slot] = energy
    if carries_seed and sow(world, slot, slot):
        return True
    if not (energy > own.mating_energy and mate(world, slot, row)):
        set_animal(world, slot, species, energy)
        if has_rule(world, species, MOVE):
            case = pick & ~PICK_BITS
            pick = case + chosen_pick(world, slot, pointer(offsets, case))
        wander(world, slot, (slot + offsets[pick]) // 2, lucky)
    return False


@rare
def sow(world: WorldState, slot: int, turn: int) -> bool:
    """Perhaps plant a mutualist's seed, if it is alone in its cell. Return whether it did."""
    keep_apart()
    cell, cargo = slot // 2, cargo_of(world, slot)
    seed = int(cargo[SEED])
    if seed == EMPTY or is_full(world, cell) or not may_enter(world, seed, cell):
        return False
    if turn_draw(world, draws.SOWING, turn, cell) >= cargo[SOWING]:
        return False
    cargo[SEED] = EMPTY
    cast_seed(world, seed, cell, cell)
    return True


@rule
def mate(world: WorldState, slot: int, row: int) -> bool:
    """Have one offspring if a partner and a free slot are near. Return whether it did."""
    species, column = species_in(world, slot), slot // 2 - row * world.rules.columns
    partner = find_partner(world, species, row, column)
    if partner == NOT_FOUND:
        return False
    nest = find_nest(world, species, row, column)
    if nest == NOT_FOUND:
        return False
    if has_rule(world, species, MATE):
        chance = own_chance(world, MATE, slot, partner, slot)
        if turn_draw(world, draws.RULES + MATE, slot, COIN) >= chance:
            return False
    energy = 2 * (pay_for_mating(world, slot) + pay_for_mating(world, partner))
    settle(world, nest, species, energy)
    count(world, species, BIRTHS)
    if world.rules.inherits[species]:
        made_room = nest == partner // 2
        inherit(world, 2 * nest + UPPER, slot, 2 * nest + LOWER if made_room else partner)
    return True


@rule
def pay_for_mating(world: WorldState, slot: int) -> float:
    """Lose a parent's share of its energy, and return it."""
    species, energy = species_in(world, slot), world.energy[slot]
    cost = energy * world.species[species].mating_cost
    set_animal(world, slot, species, energy - cost)
    return cost


@rule
def wander(world: WorldState, slot: int, cell: int, lucky: bool) -> None:
    """Try to enter a cell. `lucky` says whether a hunt at the best odds would succeed."""
    link, other = world.rules.link, uppermost(world, cell)
    species, met = species_in(world, slot), species_in(world, other)
    if cell == slot // 2 or not may_enter(world, species, cell):
        return
    if not is_animal(world, met):
        if link[species, met] and can_feed(world, slot):
            graze(world, slot, other)
        enters = True
    elif link[species, met] and (not link[met, species] or strikes_first(world, slot, other)):
        enters = lucky and hunt(world, slot, other, slot)
    elif link[met, species]:
        if lucky:
            hunt(world, other, slot, slot)
        enters = False
    else:
        enters = met != species and not is_full(world, cell)
    if enters:
        transfer(world, slot, make_room(world, cell))
        if world.rules.carries_seed[world.tags[2 * cell + UPPER]] and met == EMPTY:
            sow(world, 2 * cell + UPPER, slot)


@rare
def strikes_first(world: WorldState, slot: int, other: int) -> bool:
    """Whether an animal is the hunter when it comes upon another and each eats the other."""
    keep_apart()
    if is_full(world, other // 2):
        return False
    if species_in(world, slot) != species_in(world, other):
        return True
    return turn_draw(world, draws.DUELS, slot, 0) < 0.5


@rule
def graze(world: WorldState, grazer: int, plant: int) -> None:
    """Take a bite of a plant."""
    rules, species, energy = world.rules, species_in(world, grazer), world.energy[plant]
    food = species_in(world, plant)
    bite = min(world.species[species].herb_fraction * world.species[food].max_energy, energy)
    if energy - bite < world.species[food].min_energy <= energy:
        world.memory[plant] = species
    set_plant(world, plant, food, energy - bite)
    if bite > 0:
        feed(world, grazer, bite * world.species[species].grazing_efficiency)
    if rules.link[food, species]:
        world.counts[rules.link[food, species]] += 1
    if rules.carries_seed[species + BUSY]:
        cargo = cargo_of(world, grazer)
        cargo[SEED], cargo[SOWING] = food, world.species[species].sowing_probability
        world.tags[grazer] |= BUSY


@rule
def hunt(world: WorldState, predator: int, prey: int, mover: int) -> bool:
    """Try to kill and eat an animal, with the coin of the one that moved. Return whether it did."""
    rules, species = world.rules, species_in(world, predator)
    if not can_feed(world, predator):
        return False
    odds = world.capture_odds[rules.link[species, species_in(world, prey)]]
    if has_rule(world, species, CAPTURE):
        odds = np.uint64(
            np.rint(own_chance(world, CAPTURE, predator, prey, mover) * draws.DRAW_RANGE)
        )
    if not stays_lucky(world, mover, odds, world.chances.best_capture_odds):
        return False
    feed(world, predator, world.energy[prey] * world.species[species].predator_efficiency)
    die(world, prey, species)
    return True


@rule
def feed(world: WorldState, slot: int, gain: float) -> None:
    """Gain the energy of a meal, up to `max_energy`, and start handling it."""
    rules, species, energy = world.rules, species_in(world, slot), world.energy[slot]
    if world.species[species].handling_time:
        world.memory[slot] = rules.step + world.species[species].handling_time + 1
    fed = min(energy + gain, max(energy, world.species[species].max_energy))
    set_animal(world, slot, species, fed)
