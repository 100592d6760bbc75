"""Who eats whom."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ibm.checks import switch
from ibm.columns import check_species_name

if TYPE_CHECKING:
    from networkx import DiGraph

MAX_SPECIES = 127  # The compiled engine keeps a species in seven bits.
GROUPS = ("plant", "herbivore", "mutualist", "intermediate predator", "top predator")


@dataclass(frozen=True, init=False, repr=False)
class FoodWeb:
    """A food web. It may have cannibals and loops.

    Args:
        diets: What each animal eats. Every key is an animal, even one with an empty list, and
            every other name is a plant.
        species: The order of the stream's columns. It may add plants that nobody eats. By default
            species are ordered from the bottom of the web up.
        mutualists: The herbivores that carry and sow the seed of the plants that they bite.

    Attributes:
        species: All names.
        plants: The species that eat nothing and grow.
        herbivores: The animals that eat no animal.
        predators: The animals that eat at least one animal, if only their own kind.
        mutualists: Those of the herbivores that carry seed.
        dispersed: The plants that a mutualist eats. They cast no seed of their own.
        links: The (resource, consumer) pairs.

    Raises:
        ValueError: A name is unknown, repeated or unusable, or a mutualist is no herbivore.
    """

    species: tuple[str, ...]
    plants: tuple[str, ...]
    herbivores: tuple[str, ...]
    predators: tuple[str, ...]
    mutualists: tuple[str, ...]
    dispersed: tuple[str, ...]
    links: tuple[tuple[str, str], ...]

    def __init__(
        self,
        diets: Mapping[str, Sequence[str]],
        *,
        species: Sequence[str] | None = None,
        mutualists: Sequence[str] = (),
    ) -> None:
        if not isinstance(diets, Mapping):
            raise ValueError(f"diets must map each animal to a list of its foods, not {diets!r}")
        diets = {
            animal: _names(diets[animal], f"the diet of {animal!r}")
            for animal in _names(diets, "diets")
        }
        order = _bottom_up(diets)
        if species is not None:
            listed = _names(species, "species")
            if unknown := [name for name in order if name not in listed]:
                raise ValueError(f"unknown species {unknown[0]!r}: the species are {list(listed)}")
            order = listed
        if not 1 <= len(order) <= MAX_SPECIES:
            raise ValueError(f"a food web needs 1 to {MAX_SPECIES} species, not {len(order)}")

        animals = [name for name in order if name in diets]
        predators = [name for name in animals if any(food in diets for food in diets[name])]
        mutualists = _names(mutualists, "mutualists")
        for name in mutualists:
            if not diets.get(name) or name in predators:
                grazers = [each for each in animals if diets[each] and each not in predators]
                raise ValueError(
                    f"{name!r} cannot be a mutualist, which is an animal that eats plants alone; "
                    f"those are {grazers}"
                )
        fields = {
            "species": order,
            "plants": [name for name in order if name not in diets],
            "herbivores": [name for name in animals if name not in predators],
            "predators": predators,
            "mutualists": [name for name in order if name in mutualists],
            "dispersed": [name for name in order if any(name in diets[m] for m in mutualists)],
            "links": [(food, name) for food in order for name in animals if food in diets[name]],
        }
        for field, names in fields.items():
            object.__setattr__(self, field, tuple(names))

    @classmethod
    def from_links(
        cls, links: Any, *, species: Sequence[str] | None = None, mutualists: Sequence[str] = ()
    ) -> "FoodWeb":
        """The web of these links, in which a species that eats nothing is a plant.

        Args:
            links: ``(resource, consumer)`` pairs, or a `Discovery`. Of that only the links that are
                present count, and a `UserWarning` says what is left out.
            species: As for `FoodWeb`.
            mutualists: Likewise.
        """
        if not getattr(links, "directed", True):
            raise ValueError("these links have no direction, so they do not say who eats whom")
        diets: dict[str, list[str]] = {}
        for resource, consumer in _pairs(getattr(links, "links", links)):
            diets.setdefault(consumer, []).append(resource)
        if not (diets or species):
            raise ValueError("there is no link to make a web of")
        web = cls(diets, species=species, mutualists=mutualists)
        if hasattr(links, "undetermined"):
            _warn_of_unknowns(links, web)
        return web

    @classmethod
    def from_networkx(cls, graph: "DiGraph", *, mutualists: Sequence[str] = ()) -> "FoodWeb":
        """The web of a directed graph, whose edges run from each resource to its consumer.

        A node that eats nothing is a plant, unless its ``group`` is that of an animal. Those whose
        ``group`` is ``mutualist`` join the ``mutualists``.
        """
        if not graph.is_directed():
            raise ValueError(
                "an undirected graph does not say who eats whom; give a DiGraph with an edge from "
                "each resource to its consumer"
            )
        groups = {str(node): group for node, group in graph.nodes(data="group")}
        diets = {
            str(node): list(map(str, foods))
            for node, foods in graph.pred.items()
            if foods or groups[str(node)] in GROUPS[1:]
        }
        named = _names(mutualists, "mutualists")
        marked = [name for name in groups if groups[name] == "mutualist" and name not in named]
        return cls(diets, species=list(map(str, graph)), mutualists=[*named, *marked])

    def to_networkx(self) -> "DiGraph":
        """Every species with its ``group``, and an edge from each resource to its consumer.

        An edge is ``mutualistic`` if its consumer is a mutualist.
        """
        from networkx import DiGraph

        graph = DiGraph()
        graph.add_nodes_from((name, {"group": group}) for name, group in self.groups.items())
        for resource, consumer in self.links:
            graph.add_edge(resource, consumer, mutualistic=consumer in self.mutualists)
        return graph

    @property
    def diets(self) -> dict[str, list[str]]:
        """What each animal eats."""
        return {
            animal: [resource for resource, consumer in self.links if consumer == animal]
            for animal in self.species
            if animal not in self.plants
        }

    @property
    def groups(self) -> dict[str, str]:
        """Each species' trophic group, one of `GROUPS`. No other species eats a top predator."""
        eaten = {resource for resource, consumer in self.links if resource != consumer}
        hunted, top = set(self.predators) & eaten, set(self.predators) - eaten
        members = self.plants, self.herbivores, self.mutualists, hunted, top
        group = {name: each for each, names in zip(GROUPS, members, strict=True) for name in names}
        return {name: group[name] for name in self.species}

    @property
    def grazing(self) -> list[tuple[str, str]]:
        """The links whose resource is a plant."""
        return [link for link in self.links if link[0] in self.plants]

    @property
    def has_loop(self) -> bool:
        """Whether any species is a cannibal, or eats one that feeds on it."""
        return any(name in below for name, below in _all_below(self.diets).items())

    def bitten(self, count_bites: bool | None) -> list[tuple[str, str]]:
        """The links along which a run with this ``count_bites`` counts the bites."""
        counted = switch("count_bites", count_bites, bool(self.mutualists) or self.has_loop)
        return self.grazing if counted else []

    def __repr__(self) -> str:
        mutualists = f", mutualists={list(self.mutualists)!r}" if self.mutualists else ""
        return f"FoodWeb({self.diets!r}, species={list(self.species)!r}{mutualists})"


def _names(names: Iterable[str], place: str) -> tuple[str, ...]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"{place} must be a list of names, not {names!r}")
    # A set has no order of its own, and the order of species decides what a seed gives.
    names = tuple(sorted(names, key=str) if isinstance(names, set | frozenset) else names)
    if len(names) > MAX_SPECIES:
        raise ValueError(f"{place} names {len(names)} species; the limit is {MAX_SPECIES}")
    for name in names:
        check_species_name(name)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{place} names {repeated[0]!r} more than once")
    return names


def _pairs(links: Any) -> list[tuple[str, str]]:
    """Each link once, whether it is a pair of names or has a resource and a consumer."""
    hint = "inference.read_links gives the pairs of a table, and from_networkx takes a graph"
    if isinstance(links, str | Mapping) or not isinstance(links, Iterable):
        raise ValueError(f"links must be pairs or a Discovery, not {links!r:.80}; {hint}")
    pairs = [
        (each.resource, each.consumer) if hasattr(each, "consumer") else each for each in links
    ]
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(f"a link is a pair (resource, consumer), not {pair!r:.80}; {hint}")
        for name in pair:
            check_species_name(name)
    return list(dict.fromkeys(map(tuple, pairs)))


def _warn_of_unknowns(discovery: Any, web: FoodWeb) -> None:
    lacks = []
    if count := len(discovery.undetermined):
        lacks.append(
            f"Undetermined pairs ({count:,}) have no link in this web, and it takes all that have "
            f"no known food for plants: {', '.join(web.plants)}."
        )
    if unlinked := [name for name in discovery.species if name not in web.species]:
        lacks.append(f"Species without a link are left out: {', '.join(unlinked)}.")
    if lacks:
        warnings.warn(" ".join(lacks), stacklevel=3)


def _all_below(diets: Mapping[str, Sequence[str]]) -> dict[str, set[str]]:
    """Every species on which each animal feeds, directly or not, by Warshall's algorithm."""
    below = {animal: set(foods) for animal, foods in diets.items()}
    for between, its_foods in below.items():
        for foods in below.values():
            if between in foods:
                foods |= its_foods
    return below


def _bottom_up(diets: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Order species by the longest chain below them that has no loop, then by first mention."""
    below = _all_below(diets)
    mentioned = dict.fromkeys([*diets, *(food for foods in diets.values() for food in foods)])
    level = dict.fromkeys(mentioned, 0)
    for name in sorted(diets, key=lambda animal: len(below[animal] | {animal})):
        lower = [level[food] for food in below[name] if name not in below.get(food, ())]
        level[name] = 1 + max(lower, default=0)
    return tuple(sorted(mentioned, key=level.__getitem__))
