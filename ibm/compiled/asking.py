"""Showing the world to a user's rule and calling it, as in `ibm.asking`."""

from typing import Any

import numpy as np

from ibm import draws
from ibm.behaviour import INHERIT, MOVE
from ibm.compiled.intrinsics import call, keep_apart, rare, rule
from ibm.compiled.world import (
    EMPTY,
    FIRST_TRAIT,
    WorldState,
    cargo_of,
    is_animal,
    may_enter,
    species_in,
    zone_of,
)
from ibm.draws import CHILD, COIN, FIRST_CELL, ME, OTHER, OWN_PICK, PICKS


@rule
def has_rule(world: WorldState, species: int, kind: int) -> bool:
    """Whether the user has given a species this kind of rule."""
    return world.rules.own_rules[species] >> kind & 1 != 0


@rule
def show(world: WorldState, who: int, slot: int, key: np.uint64) -> None:
    """Fill the record of `ME`, `OTHER` or `CHILD` with the individual in a slot."""
    seen, species = world.desk.individuals[who], species_in(world, slot)
    seen.energy, seen.random = world.energy[slot], draws.uniform(key, who)
    seen.species = world.habits[species].name
    seen.region = world.desk.regions[zone_of(world, slot // 2)]
    seen.row, seen.column = divmod(slot // 2, world.rules.columns)
    seen.step = world.rules.step
    for trait in range(world.rules.trait_count):
        has_it = world.habits[species].has[trait]
        seen.traits[trait] = cargo_of(world, slot)[FIRST_TRAIT + trait] if has_it else np.nan


@rule
def ask(world: WorldState, species: int, kind: int, first: Any, second: Any, third: Any) -> float:
    """Call a rule. After a fault, the records are kept for Python to find its cause."""
    own = world.habits[species]
    answer = call(own.address[kind], first, second, third, own.constants[kind])
    if not 0 <= answer <= own.most[kind]:
        fail(world, species, kind)
        return 0.0
    return answer


@rule
def fail(world: WorldState, species: int, kind: int) -> None:
    """Call no rule again, so that the records stay as they are until the step ends."""
    world.desk.failed_species, world.desk.failed_kind = species, kind
    for code in range(world.rules.species_count + 1):
        world.rules.own_rules[code] = 0


@rare
def chosen_pick(world: WorldState, slot: int, offsets: Any) -> int:
    """One of the nine cells, each as likely as the weight that the rule gives it."""
    keep_apart()
    rules, desk, species = world.rules, world.desk, species_in(world, slot)
    key = draws.turn_key(rules.run_key, rules.step, draws.RULES + MOVE, slot)
    show(world, ME, slot, key)
    me, seen = desk.individuals[ME], desk.cell
    for pick in range(PICKS):
        cell = (slot + offsets[pick]) // 2
        is_wall = rules.walled & (cell == slot // 2) & (pick != OWN_PICK)
        food = enemies = kin = free = 0
        for other in range(2 * cell, 2 * cell + 2):
            met = species_in(world, other) * (other != slot)
            food += rules.link[species, met] != 0
            enemies += (rules.link[met, species] != 0) & is_animal(world, met)
            kin += met == species
            free += world.tags[other] == EMPTY
        inside = 0 if is_wall else 1
        seen.food, seen.enemies, seen.kin = food * inside, enemies * inside, kin * inside
        seen.free, seen.open = free * inside, inside & may_enter(world, species, cell)
        seen.region = desk.regions[zone_of(world, cell) * inside]
        seen.here, seen.down, seen.right = pick == OWN_PICK, pick // 3 - 1, pick % 3 - 1
        seen.random = draws.uniform(key, FIRST_CELL + pick)
        desk.weights[pick] = ask(world, species, MOVE, me, seen, seen)
        if desk.failed_species:
            return OWN_PICK
    return draws.weighted_pick(desk.weights, draws.uniform(key, COIN))


@rare
def own_chance(world: WorldState, kind: int, slot: int, other: int, turn: int) -> float:
    """What the rule for capture or for mating of the animal in ``slot`` says of the other."""
    keep_apart()
    key = draws.turn_key(world.rules.run_key, world.rules.step, draws.RULES + kind, turn)
    show(world, ME, slot, key)
    show(world, OTHER, other, key)
    me, met = world.desk.individuals[ME], world.desk.individuals[OTHER]
    return ask(world, species_in(world, slot), kind, me, met, met)


@rare
def give_first_traits(world: WorldState, slot: int) -> None:
    """Draw an immigrant's traits."""
    keep_apart()
    rules, own = world.rules, world.habits[species_in(world, slot)]
    key = draws.turn_key(rules.run_key, rules.step, draws.FIRST_TRAITS, slot // 2)
    for trait in range(rules.trait_count):
        value = own.start[trait] + own.spread[trait] * draws.normal(key, trait)
        cargo_of(world, slot)[FIRST_TRAIT + trait] = min(max(value, own.min[trait]), own.max[trait])


@rare
def inherit(world: WorldState, child: int, parent: int, partner: int) -> None:
    """Give a newborn its parents' mean, or what the rule makes of that, and then mutate it."""
    keep_apart()
    rules, species = world.rules, species_in(world, child)
    own, cargo = world.habits[species], cargo_of(world, child)
    for trait in range(FIRST_TRAIT, FIRST_TRAIT + rules.trait_count):
        cargo[trait] = (cargo_of(world, parent)[trait] + cargo_of(world, partner)[trait]) / 2
    if has_rule(world, species, INHERIT):
        key = draws.turn_key(rules.run_key, rules.step, draws.RULES + INHERIT, parent)
        show(world, CHILD, child, key)
        show(world, ME, parent, key)
        show(world, OTHER, partner, key)
        seen = world.desk.individuals
        ask(world, species, INHERIT, seen[CHILD], seen[ME], seen[OTHER])
        for trait in range(rules.trait_count):
            if own.has[trait]:
                cargo[FIRST_TRAIT + trait] = seen[CHILD].traits[trait]
                if not np.isfinite(seen[CHILD].traits[trait]):
                    fail(world, species, INHERIT)
    key = draws.turn_key(rules.run_key, rules.step, draws.MUTATION, parent)
    for trait in range(rules.trait_count):
        value = cargo[FIRST_TRAIT + trait] + own.mutation[trait] * draws.normal(key, trait)
        cargo[FIRST_TRAIT + trait] = min(max(value, own.min[trait]), own.max[trait])
