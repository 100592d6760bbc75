"""Links between named species: the terms that a fit may use, and a web as a graph."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from networkx import DiGraph

Link = tuple[str, str]


@dataclass(frozen=True)
class Topology:
    """A set of links between named species. A link allows both ``J_ij`` and ``J_ji``.

    Attributes:
        links: Pairs of names. Where the direction is known, write ``(resource, consumer)``. A
            cannibal's link is its self term, and two species that eat each other have one link.
        self_terms: Whether each species may affect itself.
        directed: False if the order within each pair means nothing, as in `full`.
    """

    links: tuple[Link, ...]
    self_terms: bool = True
    directed: bool = field(default=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        unique: dict[frozenset[str], Link] = {}
        for link in self.links:
            if isinstance(link, str) or len(link) != 2:
                raise ValueError(f"a link joins two species; {link!r} does not")
            if link[0] != link[1]:
                unique.setdefault(frozenset(link), (link[0], link[1]))
            elif not self.self_terms:
                raise ValueError(f"the cannibalism of {link[0]!r} needs self terms")
        vars(self).update(_given=frozenset(map(tuple, self.links)), links=tuple(unique.values()))

    @property
    def one_way(self) -> tuple[Link, ...]:
        """The links that were given in one direction only."""
        return tuple(link for link in self.links if link[::-1] not in vars(self)["_given"])

    @classmethod
    def from_links(cls, links: Iterable[Link], *, self_terms: bool = True) -> "Topology":
        """The topology with these links and no other."""
        return cls(tuple(links), self_terms)

    @classmethod
    def full(cls, species: Sequence[str], *, self_terms: bool = True) -> "Topology":
        """The topology that links every pair."""
        return cls(tuple(combinations(species, 2)), self_terms, directed=False)

    def mask(self, species: Sequence[str]) -> NDArray[np.bool_]:
        """Which entries of ``J`` are free, for species in this order."""
        allowed = np.eye(len(species), dtype=bool) & self.self_terms
        places = {name: place for place, name in enumerate(species)}
        for link in self.links:
            first, second = (
                places[name] if name in places else position(name, species, f"link {link!r}")
                for name in link
            )
            allowed[first, second] = allowed[second, first] = True
        return allowed


class HasLinks(Protocol):
    """A `Discovery`, or a `FoodWeb`."""

    @property
    def links(self) -> Iterable[Any]: ...


TopologyLike: TypeAlias = Topology | HasLinks | Iterable[Any]


def as_topology(given: TopologyLike, place: str = "topology") -> Topology:
    """A topology as it is; or that of a discovery, of its links, or of plain pairs of names."""
    return given if isinstance(given, Topology) else Topology(as_links(given, place))


def as_links(given: TopologyLike, place: str) -> tuple[Link, ...]:
    """The same as ``(resource, consumer)`` pairs, with any cannibals and loops."""
    links = getattr(given, "links", given)
    if isinstance(links, Iterable) and not isinstance(links, str | Mapping):
        pairs = [
            (each.resource, each.consumer) if hasattr(each, "consumer") else each for each in links
        ]
        if all(isinstance(each, tuple | list | np.ndarray) for each in pairs):
            return tuple(map(tuple, pairs))
    raise TypeError(
        f"{place} takes a Topology, a Discovery, its links, or pairs of names such as "
        f'[("hare", "lynx")]; not this {type(given).__name__}'
    )


def position(name: str, species: Sequence[str], place: str) -> int:
    """A species' index, or an error that says which ``place`` names an unknown one."""
    if name not in species:
        raise ValueError(f"{place} names the unknown species {name!r}; known: {list(species)}")
    return species.index(name)


def trophic_groups(links: Sequence[Link]) -> dict[str, str]:
    """What the links alone tell, in which a mutualist is a herbivore."""
    animals = {consumer for _, consumer in links}
    eaten = {resource for resource, consumer in links if resource != consumer}
    return (
        dict.fromkeys(eaten, "plant")
        | dict.fromkeys(animals, "herbivore")
        | {
            consumer: "intermediate predator" if consumer in eaten else "top predator"
            for resource, consumer in links
            if resource in animals
        }
    )


def trophic_levels(
    eats: NDArray[np.bool_], is_basal: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each species' level, and its shortest chain from a basal one; NaN if there is none.

    A level is 1 more than the mean of the foods'. ``eats`` is by resource and consumer, and its
    cannibals are ignored.
    """
    eats = eats & ~np.eye(len(eats), dtype=bool)
    levels, chains = np.full((2, len(eats)), np.nan)
    layer, length = is_basal, 0
    while layer.any():
        chains[layer] = length
        layer, length = eats[layer].any(axis=0) & np.isnan(chains), length + 1
    fed = ~np.isnan(chains)
    diets = eats[np.ix_(fed, fed)].T
    shares = diets / diets.sum(axis=1, keepdims=True).clip(1)
    levels[fed] = np.linalg.solve(np.eye(len(shares)) - shares, np.ones(len(shares)))
    return levels, chains


def web_graph(species: Iterable[str], links: Mapping[Link, Mapping[str, float]]) -> "DiGraph":
    """A node for each species, and an edge from each resource to its consumer."""
    from networkx import DiGraph

    graph = DiGraph()
    graph.add_nodes_from(species)
    graph.add_edges_from((*link, attributes) for link, attributes in links.items())
    return graph
