"""Showing the agents engine's world to a user's rule and calling it."""

from functools import partial
from typing import Any

import numpy as np

from ibm import draws
from ibm.behaviour import ARGUMENTS, Behaviour, Seen, region_names
from ibm.draws import BLOCK, CHILD, COIN, FIRST_CELL, ME, OTHER, OWN_PICK
from ibm.heritable import first_values, trait_names


class Asking:
    """A run's rules and heritable traits, for its agents.

    Args:
        world: The `AgentsEngine`.
        behaviour: What the user gave.
    """

    def __init__(self, world: Any, behaviour: Behaviour) -> None:
        self.world, self.rules, self.heritable = world, behaviour.rules, behaviour.heritable
        self.traits = trait_names(self.heritable)
        self.regions = region_names(world.settings)

    def chosen_cell(self, animal: Any) -> Any:
        """One of the nine cells, each as likely as the weight that the rule gives it."""
        rule, me = self.rules[animal.species, "move"], self._show("move", ME, animal)
        cells = [animal.cell.connections.get(offset) for offset in BLOCK]
        cells[OWN_PICK] = animal.cell
        weights = [
            rule.ask(self.world.step, me, self._show_cell(animal, pick, cell))
            for pick, cell in enumerate(cells)
        ]
        return cells[draws.weighted_pick(weights, self.draw("move", COIN))] or animal.cell

    def own_chance(self, kind: str, animal: Any, other: Any) -> float:
        """What an animal's rule for capture or for mating says of the other."""
        traits = self.traits if kind == "capture" else ()
        seen = self._show(kind, ME, animal), self._show(kind, OTHER, other, traits)
        return self.rules[animal.species, kind].ask(self.world.step, *seen)

    def give_first_traits(self, individual: Any) -> None:
        """Draw the traits of a founder or a newcomer."""
        world, species = self.world, individual.species
        cells = np.array([world.number(individual.cell)])
        values = first_values(self.heritable, species, world.run_key, world.step, cells)
        vars(individual).update({name: each.item() for name, each in values.items()})

    def inherit(self, child: Any, parent: Any, partner: Any) -> None:
        """Give a newborn its parents' mean, or what the rule makes of that, and then mutate it."""
        own = self.heritable[child.species]
        values = {name: (getattr(parent, name) + getattr(partner, name)) / 2 for name in own}
        if rule := self.rules.get((child.species, "inherit")):
            vars(child).update(values)
            whom = zip((CHILD, ME, OTHER), (child, parent, partner), strict=True)
            seen = [self._show("inherit", *each) for each in whom]
            rule.ask(self.world.step, *seen)
            values = seen[0].inherited()
        with np.errstate(over="ignore"):
            key = self.world.turn_key(draws.MUTATION)
            for name, trait in own.items():
                value = values[name] + trait.mutation * draws.normal(key, self.traits.index(name))
                setattr(child, name, float(min(max(value, trait.min), trait.max)))

    def draw(self, kind: str, number: int) -> float:
        """One of this turn's random numbers for a kind of rule."""
        return float(self.world.turn_draw(draws.RULES + list(ARGUMENTS).index(kind), number))

    def _show(self, kind: str, who: int, individual: Any, traits: Any = ()) -> Seen:
        own = self.heritable.get(individual.species, ())
        row, column = individual.cell.coordinate
        return Seen(
            partial(self.draw, kind, who),
            energy=individual.energy,
            species=individual.species,
            region=self.regions[self.world.zone(individual.cell)],
            row=row,
            column=column,
            step=self.world.step,
            **dict.fromkeys(traits, np.nan) | {name: getattr(individual, name) for name in own},
        )

    def _show_cell(self, animal: Any, pick: int, cell: Any) -> Seen:
        """A wall is None."""
        met = [other for other in cell.agents if other is not animal] if cell else []
        return Seen(
            partial(self.draw, "move", FIRST_CELL + pick),
            region=self.regions[self.world.zone(cell)] if cell else "",
            food=sum(map(animal.eats, met)),
            enemies=sum(not other.rooted and other.eats(animal) for other in met),
            kin=sum(other.species == animal.species for other in met),
            free=2 - len(cell.agents) if cell else 0,
            open=cell is not None and animal.may_enter(cell),
            here=pick == OWN_PICK,
            down=BLOCK[pick][0],
            right=BLOCK[pick][1],
        )
