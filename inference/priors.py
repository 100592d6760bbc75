"""What the ecologist already knows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from inference.topology import Link, position

ROLES = ("plant", "herbivore", "predator", "animal")


@dataclass(frozen=True)
class Priors:
    """Prior knowledge by species name, for `fit`, `compare` and `discover`.

    `read_priors` makes one from tables of traits and links.

    Attributes:
        required: ``(resource, consumer)`` links that exist: the consumer gains, the resource loses.
        forbidden: Pairs, in either order, that do not interact.
        signs: ``{(affected, acting): 1 or -1}``, the sign of an entry of ``J``.
        roles: ``{species: role}``. A ``plant`` eats nothing and grows alone. An ``animal``
            declines alone. A ``herbivore`` is an animal that eats no animal, and a ``predator``
            one that may eat anything.
        masses: ``{species: body mass}``, in any one unit. They shift the odds of links towards
            consumers that are larger than their food, and bound no term of a fit.
        likely: ``{(resource, consumer): probability}`` before the data, which can overrule it. At 1
            the link joins ``required``. At 0 that consumer does not eat that resource, though the
            two may interact otherwise. Only those two values bound a term of a fit.
        files: The files that `read_priors` made it from.
        whole_web: Whether ``required`` is a web that foodweb found; `fit` adds no link to it.
    """

    required: Sequence[Link] = ()
    forbidden: Sequence[Link] = ()
    signs: Mapping[Link, int] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    masses: Mapping[str, float] = field(default_factory=dict)
    likely: Mapping[Link, float] = field(default_factory=dict)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    whole_web: bool = False

    def __post_init__(self) -> None:
        self._check_numbers()
        if certain := [link for link, probability in self.likely.items() if probability == 1]:
            required = dict.fromkeys([*map(tuple, self.required), *certain])
            likely = {link: each for link, each in self.likely.items() if each < 1}
            object.__setattr__(self, "required", list(required))
            object.__setattr__(self, "likely", likely)
        for name, role in self.roles.items():
            if role not in ROLES:
                raise ValueError(f"role {role!r} of {name!r} is not one of {', '.join(ROLES)}")
        for pair, sign in self.signs.items():
            if sign not in (1, -1):
                raise ValueError(f"the sign of {pair!r} must be 1 or -1, not {sign!r}")
        for link in (*self.required, *self.forbidden, *self.likely):
            if isinstance(link, str) or len(link) != 2 or link[0] == link[1]:
                raise ValueError(f"a link joins two different species; {link!r} does not")
        order: TopologicalSorter[str] = TopologicalSorter()
        for resource, consumer in self.required:
            if not self.may_eat(resource, consumer):
                raise ValueError(
                    f"it is required that {consumer!r} eats {resource!r}, "
                    "but a forbidden link, a sign, a role or a probability of 0 rules that out"
                )
            order.add(consumer, resource)
        try:
            order.prepare()
        except CycleError as error:
            raise ValueError(f"the required links form a feeding loop: {error.args[1]}") from None

    def _check_numbers(self) -> None:
        for name, form in (("masses", "{species: mass}"), ("likely", "{link: probability}")):
            if not isinstance(given := getattr(self, name), Mapping):
                raise TypeError(
                    f"{name} takes a dict {form}, not a {type(given).__name__}; read_priors reads "
                    "a table"
                )
        for name, mass in self.masses.items():
            if not (isinstance(mass, Real) and 0 < mass < math.inf):
                raise ValueError(f"the mass of {name!r} must be a number above zero, not {mass!r}")
        for link, chance in self.likely.items():
            if not (isinstance(chance, Real) and 0 <= chance <= 1):
                raise ValueError(f"the probability of {link!r} must be from 0 to 1, not {chance!r}")

    @property
    def is_soft(self) -> bool:
        """Whether any of it shifts odds: masses, or probabilities between 0 and 1."""
        return bool(self.masses) or any(self.likely.values())

    @property
    def certain(self) -> "Priors":
        """The same without what only shifts odds. It is all that a fit can use."""
        ruled_out = {link: chance for link, chance in self.likely.items() if chance == 0}
        return replace(self, masses={}, likely=ruled_out)

    def among(self, species: Collection[str]) -> "Priors":
        """What is known of these species alone."""
        kept = set(species)
        return Priors(
            required=[link for link in self.required if kept.issuperset(link)],
            forbidden=[link for link in self.forbidden if kept.issuperset(link)],
            signs={pair: sign for pair, sign in self.signs.items() if kept.issuperset(pair)},
            roles={name: role for name, role in self.roles.items() if name in kept},
            masses={name: mass for name, mass in self.masses.items() if name in kept},
            likely={link: each for link, each in self.likely.items() if kept.issuperset(link)},
        )

    def __bool__(self) -> bool:
        """Whether anything is known."""
        return any(
            len(each) for name, each in vars(self).items() if name not in ("files", "whole_web")
        )

    def check(self, species: Sequence[str]) -> None:
        """Refuse knowledge about a species that is not in the data."""
        for place, pairs in (
            ("a required link", self.required),
            ("a forbidden link", self.forbidden),
            ("a sign", self.signs),
            ("a role", [self.roles]),
            ("a mass", [self.masses]),
            ("a likely link", self.likely),
        ):
            for pair in pairs:
                for name in pair:
                    try:
                        position(name, species, place)
                    except ValueError as error:
                        near = get_close_matches(str(name), species, 1)
                        hint = f". Did you mean {near[0]!r}?" if near else ""
                        raise ValueError(f"{error}{hint}") from None

    def forbids(self, first: str, second: str) -> bool:
        """Whether the pair is known not to interact."""
        return any({first, second} == set(pair) for pair in self.forbidden)

    def may_eat(self, resource: str, consumer: str) -> bool:
        """Whether this feeding link agrees with everything known."""
        role = self.roles.get(consumer)
        return not (
            self.forbids(resource, consumer)
            or self.likely.get((resource, consumer)) == 0
            or role == "plant"
            or (role == "herbivore" and self.roles.get(resource, "plant") != "plant")
            or self.signs.get((consumer, resource)) == -1
            or self.signs.get((resource, consumer)) == 1
        )

    def bounds(self, species: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Lower and upper bounds on each species' terms ``[r_i, J_i1 … J_iN]``.

        Each bound is zero or infinite; a term with both at zero is left out of the fit.
        """
        self.check(species)
        index = species.index
        lower = np.full((len(species), 1 + len(species)), -np.inf)
        upper = -lower
        for name, role in self.roles.items():
            (lower if role == "plant" else upper)[index(name), 0] = 0
            # A species gains nothing from one that it cannot eat, and pays for its own crowding.
            for other in species:
                if other == name or not self.may_eat(other, name):
                    upper[index(name), 1 + index(other)] = 0
        for (resource, consumer), probability in self.likely.items():
            if probability == 0:
                upper[index(consumer), 1 + index(resource)] = 0
        for resource, consumer in self.required:
            lower[index(consumer), 1 + index(resource)] = 0
            upper[index(resource), 1 + index(consumer)] = 0
        for (affected, acting), sign in self.signs.items():
            term = index(affected), 1 + index(acting)
            lower[term], upper[term] = (0, np.inf) if sign > 0 else (-np.inf, 0)
        for first, second in self.forbidden:
            for term in ((index(first), 1 + index(second)), (index(second), 1 + index(first))):
                lower[term] = upper[term] = 0
        return lower, upper


def as_priors(priors: Priors | None) -> Priors:
    """The ``priors`` argument of a public function."""
    if not isinstance(priors, Priors | None):
        raise TypeError(
            'priors takes a Priors, such as Priors(roles={"grass": "plant"}), or what '
            f"read_priors(traits=…, links=…) makes of your tables; not a {type(priors).__name__}"
        )
    return Priors() if priors is None else priors
