"""The rules of the model, as Mesa agents. Subclass one to change its behaviour."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mesa.discrete_space import CellAgent

from ibm import draws
from ibm.agents_engine import AgentsEngine, Patch
from ibm.behaviour import OF_INDIVIDUAL
from ibm.heritable import Heritables, trait_names
from ibm.mesa_versions import AgentNumbers
from ibm.parameters import LEAST_SOWING_PROBABILITY, check_species
from ibm.web import FoodWeb


class Individual(CellAgent):
    """What plants and animals share. Creating one counts as a birth, removing one as a death.

    Attributes:
        species: Its name in the food web.
        energy: It dies when this falls below `min_energy`.
        parameters: The model's parameters, with its species' traits in their place.

    Each of its heritable traits is an attribute too.
    """

    rooted = False
    _ids = AgentNumbers()

    def __init__(self, model: Any, species: str, cell: Patch, energy: float) -> None:
        super().__init__(model)
        self.parameters = self._world.driven.of[species]
        self.species = species
        self.energy = energy
        self.cell = cell
        self._world.count_birth(species)
        if species in self._world.asking.heritable:
            self._world.asking.give_first_traits(self)

    @property
    def _world(self) -> AgentsEngine:
        return self.model._engine

    def step(self) -> None:
        """Pay the cost of living, then die or act."""
        self.energy *= 1 - self.parameters.living_cost
        if self.energy < self.parameters.min_energy:
            self.starve()
        else:
            self.act()

    def act(self) -> None:
        """Use the turn."""
        raise NotImplementedError

    def on_birth(self, parent: Any, partner: Any) -> None:
        """Called on a newborn, after it has inherited. A seedling's parent is its partner too."""

    def on_enter(self, cell: Patch) -> None:
        """Called whenever it has come into a cell: by a move, by birth, or from outside."""

    def beget(self, cell: Patch, energy: float, partner: Individual) -> None:
        """Have an offspring in a cell."""
        child = type(self)(self.model, self.species, cell, energy)
        if self.species in self._world.asking.heritable:
            self._world.asking.inherit(child, self, partner)
        child.on_birth(self, partner)
        child.on_enter(cell)

    def move_to(self, cell: Patch) -> None:
        """Go into a cell that has room."""
        super().move_to(cell)
        self.on_enter(cell)

    def starve(self) -> None:
        """Die for lack of energy."""
        self.die()

    def die(self, eaten_by: str | None = None) -> None:
        """Leave the world, as the food of the species `eaten_by` if one is given."""
        if eaten_by is not None:
            self._world.count_meal(self.species, eaten_by)
        self.remove()

    def remove(self) -> None:
        """Leave the grid and the model."""
        if self.cell is not None:
            self._world.count_death(self.species)
        super().remove()

    def pick_cell(self) -> Patch:
        """One of the nine cells of its 3 × 3 block, at random."""
        return self._world.pick_cell(self.cell)

    def may_enter(self, cell: Patch) -> bool:
        """Whether the cell is habitat, and in no region from which its species is barred."""
        return self._world.admits(self.species, cell)

    def chance(self, probability: float) -> bool:
        """True with the given probability."""
        return self._world.chance(probability)


class Plant(Individual):
    """It grows where it stands and casts seeds next door."""

    rooted = True
    fatal_grazer: str | None = None

    def act(self) -> None:
        """Grow, and perhaps reproduce, unless it leaves that to mutualists."""
        self.grow()
        casts_seed = self.species not in self.model.web.dispersed
        if casts_seed and self.chance(self.parameters.reproduction_rate):
            self.cast_seed(self.pick_cell())

    def grow(self) -> None:
        """Gain energy by synthesis."""
        grown = self.energy * (1 + self.parameters.synthesis)
        self.energy = min(grown, self.parameters.max_energy)

    def cast_seed(self, cell: Patch) -> None:
        """Put a seedling in the cell if there is room."""
        if cell.has_room_for_plant and self.may_enter(cell):
            self.beget(cell, self._world.seedling_energy(self.species, self.cell), self)

    def lose_bite(self, grazer: Animal) -> float:
        """Give up a bite, and return its energy."""
        traits = self._world.driven.traits.get(grazer.species, {})
        fraction = traits.get("herb_fraction", self.parameters.herb_fraction)
        bite = min(fraction * self.parameters.max_energy, self.energy)
        if self.energy - bite < self.parameters.min_energy <= self.energy:
            self.fatal_grazer = grazer.species
        self.energy -= bite
        self._world.count_bite(self.species, grazer.species)
        return bite

    def starve(self) -> None:
        """Die, as the food of the grazer that left it too weak if there was one."""
        self.die(eaten_by=self.fatal_grazer)


class Animal(Individual):
    """It mates if it can, and otherwise wanders and meets whoever is there."""

    ready_to_feed_at = 0

    @property
    def grazing_efficiency(self) -> float:
        """The fraction of a bite that it gains."""
        raise NotImplementedError

    @property
    def fertile(self) -> bool:
        """Whether it has the energy to mate."""
        return self.energy > self.parameters.mating_threshold * self.parameters.max_energy

    @property
    def can_feed(self) -> bool:
        """Whether it has finished handling its last meal."""
        return self._world.step >= self.ready_to_feed_at

    def eats(self, other: Individual) -> bool:
        """Whether the other's species is in its diet."""
        return (other.species, self.species) in self._world.links

    def has_rule(self, kind: str) -> bool:
        """Whether the user has given its species a rule of this kind."""
        return (self.species, kind) in self._world.asking.rules

    def pick_cell(self) -> Patch:
        """One of the nine cells of its 3 × 3 block, at random or as its rule weighs them."""
        if self.has_rule("move"):
            return self._world.asking.chosen_cell(self)
        return self._world.pick_cell(self.cell)

    def act(self) -> None:
        """Mate or wander."""
        if not (self.fertile and self.mate()):
            self.wander(self.pick_cell())

    def mate(self) -> bool:
        """Have one offspring if a partner and a free slot are near. Return whether it did."""
        window = self._world.mating_window(self.cell)
        nearby = (other for cell in window for other in cell.agents)
        partner = next((o for o in nearby if o.species == self.species and o.fertile), None)
        nest = next((cell for cell in window if not cell.is_full and self.may_enter(cell)), None)
        if partner is None or nest is None or not self.accepts(partner):
            return False
        self.beget(nest, 2 * (self.pay_for_mating() + partner.pay_for_mating()), partner)
        return True

    def accepts(self, partner: Animal) -> bool:
        """Whether it mates with the partner that it has found: always, unless a rule says not."""
        if not self.has_rule("mate"):
            return True
        asking = self._world.asking
        return asking.draw("mate", draws.COIN) < asking.own_chance("mate", self, partner)

    def pay_for_mating(self) -> float:
        """Lose a parent's share of energy, and return it."""
        cost = self.energy * self.parameters.mating_cost
        self.energy -= cost
        return cost

    def wander(self, cell: Patch) -> None:
        """Try to enter a cell."""
        if cell is self.cell or not self.may_enter(cell):
            return
        other = cell.visitor or cell.inhabitant
        if other is None:
            self.move_to(cell)
        elif other.rooted:
            if self.eats(other) and self.can_feed:
                self.graze(other)
            self.move_to(cell)
        elif self.eats(other) and (not other.eats(self) or self.strikes_first(other)):
            if self.hunt(other):
                self.move_to(cell)
        elif other.eats(self):
            other.hunt(self)
        elif not cell.is_full and other.species != self.species:
            self.move_to(cell)

    def strikes_first(self, other: Animal) -> bool:
        """Whether it is the hunter when it comes upon an animal and each eats the other."""
        if other is other.cell.visitor:
            return False
        return other.species != self.species or self._world.turn_draw(draws.DUELS, 0) < 0.5

    def graze(self, plant: Plant) -> None:
        """Take a bite of a plant."""
        bite = plant.lose_bite(self)
        if bite > 0:
            self.feed(bite * self.grazing_efficiency)

    def hunt(self, prey: Animal) -> bool:
        """Try to kill and eat an animal. Return whether it did."""
        if not (self.can_feed and self.chance(self.chance_of_capture(prey))):
            return False
        self.feed(prey.energy * self.parameters.predator_efficiency)
        prey.die(eaten_by=self.species)
        return True

    def chance_of_capture(self, prey: Animal) -> float:
        """What its rule says, or else the `capture_probability` of the link."""
        if self.has_rule("capture"):
            return self._world.asking.own_chance("capture", self, prey)
        return self._world.driven.capture_probability(self.species, prey.species, self.parameters)

    def feed(self, energy: float) -> None:
        """Gain the energy of a meal, up to `max_energy`, and start handling it."""
        # A newborn can be above max_energy, and a meal must not cost it the difference.
        self.energy = min(self.energy + energy, max(self.energy, self.parameters.max_energy))
        if self.parameters.handling_time:
            self.ready_to_feed_at = self._world.step + self.parameters.handling_time + 1


class Herbivore(Animal):
    """An animal that eats no animal."""

    @property
    def grazing_efficiency(self) -> float:
        """The fraction of a bite that it gains."""
        return self.parameters.herbivore_efficiency


class Mutualist(Herbivore):
    """A herbivore that carries a seed of the plant that it last bit, and sows it on bare ground.

    Attributes:
        seed: That plant's species, or None.
        sowing_probability: Its chance of sowing it, which falls in every turn.
    """

    seed: str | None = None
    sowing_probability = 0.0

    @property
    def grazing_efficiency(self) -> float:
        """The fraction of a bite that it gains."""
        return self.parameters.mutualist_efficiency

    def act(self) -> None:
        """Sow where it stands, or else do as any animal."""
        self.sowing_probability *= self.parameters.seed_retention
        if self.sowing_probability < LEAST_SOWING_PROBABILITY:
            self.seed = None
        if not self.sow():
            super().act()

    def wander(self, cell: Patch) -> None:
        """Try to enter a cell, and to sow there if it was empty."""
        was_empty = cell.is_empty
        super().wander(cell)
        if was_empty and self.cell is cell:
            self.sow()

    def graze(self, plant: Plant) -> None:
        """Take a bite of a plant, and a seed with it."""
        super().graze(plant)
        self.seed, self.sowing_probability = plant.species, self.parameters.sowing_probability

    def sow(self) -> bool:
        """Perhaps plant its seed, if it is alone in its cell. Return whether it did."""
        world, seed, cell = self._world, self.seed, self.cell
        if seed is None or cell.is_full or not world.admits(seed, cell):
            return False
        if world.turn_draw(draws.SOWING, world.number(cell)) >= self.sowing_probability:
            return False
        world.create(seed, cell, world.seedling_energy(seed, cell))
        self.seed = None
        return True


class Predator(Animal):
    """An animal that eats animals, and may graze too."""

    @property
    def grazing_efficiency(self) -> float:
        """The fraction of a bite that it gains."""
        return self.parameters.omnivore_efficiency


def species_classes(web: FoodWeb, custom: Mapping[str, type] | None) -> dict[str, type[Individual]]:
    """The class that runs each species: the standard one, or the user's subclass of it."""
    classes: dict[str, type[Individual]] = {
        **dict.fromkeys(web.plants, Plant),
        **dict.fromkeys(web.herbivores, Herbivore),
        **dict.fromkeys(web.mutualists, Mutualist),
        **dict.fromkeys(web.predators, Predator),
    }
    if not isinstance(custom, Mapping | None):
        raise ValueError(f"agent_classes must map species names to classes, not {custom!r}")
    for name, agent_class in (custom or {}).items():
        check_species(web, name, "agent_classes")
        if not (isinstance(agent_class, type) and issubclass(agent_class, classes[name])):
            raise ValueError(
                f"the class for {name!r} must be a subclass of ibm.{classes[name].__name__}, "
                f"not {agent_class!r}"
            )
        classes[name] = agent_class
    return classes


def check_trait_names(heritable: Heritables) -> None:
    """Refuse a heritable trait whose name an agent or a rule already has a use for."""
    taken = {
        *dir(Plant),
        *dir(Mutualist),
        *OF_INDIVIDUAL,
        "model",
        "unique_id",
        "pos",
        "parameters",
    }
    if clash := taken & set(trait_names(heritable)):
        raise ValueError(f"a heritable trait cannot be called {min(clash)!r}, which is in use")
