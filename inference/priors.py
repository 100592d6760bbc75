"""What the ecologist already knows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain, product
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from inference.columns import column_of
from inference.topology import Link, Topology, position

ROLES = ("plant", "herbivore", "predator", "animal")
BOUNDS = {1: (0, math.inf), -1: (-math.inf, 0), 0: (0, 0)}  # by sign
DICTS = {"masses": "{species: mass}", "likely": "{link: probability}", "affects": "{name: [names]}"}


@dataclass(frozen=True)
class Priors:
    """Prior knowledge by species name, for `fit`, `compare` and `discover`.

    `read_priors` makes one from tables of traits and links.

    Attributes:
        required: ``(resource, consumer)`` links that exist: the consumer gains, the resource loses.
            Two that eat each other are linked with no sign. Cannibalism is left to the self term.
        forbidden: Pairs, in either order, that do not interact.
        signs: ``{(affected, acting): 1, -1 or 0}``, the sign of one effect; 0 leaves it out. The
            acting one may be a covariate.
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
        affects: ``{acting: [affected, …]}``: the only other species on which a species or a
            covariate acts. It says nothing of the effects in the other direction.
    """

    required: Sequence[Link] = ()
    forbidden: Sequence[Link] = ()
    signs: Mapping[Link, int] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    masses: Mapping[str, float] = field(default_factory=dict)
    likely: Mapping[Link, float] = field(default_factory=dict)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    whole_web: bool = False
    affects: Mapping[str, Collection[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_values()
        certain = [link for link, probability in self.likely.items() if probability == 1]
        if certain or any(food == eater for food, eater in self.required):
            required = dict.fromkeys([*map(tuple, self.required), *certain])
            likely = {link: each for link, each in self.likely.items() if each < 1}
            object.__setattr__(self, "required", [each for each in required if each[0] != each[1]])
            object.__setattr__(self, "likely", likely)
        for name, role in self.roles.items():
            if role not in ROLES:
                raise ValueError(f"role {role!r} of {name!r} is not one of {', '.join(ROLES)}")
        for pair, sign in self.signs.items():
            if sign not in (1, -1, 0):
                raise ValueError(f"the sign of {pair!r} must be 1, -1 or 0, not {sign!r}")
            if sign and not self.may_affect(*pair):
                raise ValueError(f"{pair[1]!r} has a sign on {pair[0]!r}, but does not affect it")
        for link in (*self.forbidden, *self.likely):
            if link[0] == link[1]:
                raise ValueError(f"a link joins two different species; {link!r} does not")
        for resource, consumer in self.required:
            if not self.may_eat(resource, consumer):
                raise ValueError(
                    f"it is required that {consumer!r} eats {resource!r}, "
                    "but a forbidden link, a sign, a role or a probability of 0 rules that out"
                )

    def _check_values(self) -> None:
        for name, form in DICTS.items():
            if not isinstance(given := getattr(self, name), Mapping):
                raise TypeError(
                    f"{name} takes a dict {form}, not a {type(given).__name__}; read_priors reads "
                    "a table"
                )
        for link in (*self.required, *self.forbidden, *self.likely):
            if isinstance(link, str) or len(link) != 2:
                raise ValueError(f"a link joins two different species; {link!r} does not")
        for name, mass in self.masses.items():
            if not (isinstance(mass, Real) and 0 < mass < math.inf):
                raise ValueError(f"the mass of {name!r} must be a number above zero, not {mass!r}")
        for link, chance in self.likely.items():
            if not (isinstance(chance, Real) and 0 <= chance <= 1):
                raise ValueError(f"the probability of {link!r} must be from 0 to 1, not {chance!r}")
        for name, affected in self.affects.items():
            if isinstance(affected, str):
                raise TypeError(f"affects takes a list of species: {{{name!r}: [{affected!r}]}}")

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
            affects={
                name: [other for other in affected if other in kept]
                for name, affected in self.affects.items()
                if name in kept
            },
        )

    def __bool__(self) -> bool:
        """Whether anything is known."""
        return any(
            len(each) for name, each in vars(self).items() if name not in ("files", "whole_web")
        )

    def check(self, species: Sequence[str], covariates: Sequence[str] = ()) -> None:
        """Refuse knowledge about a species or a covariate that is not in the data."""
        acting = list(dict.fromkeys([*species, *map(column_of, covariates), *covariates]))
        for place, names, known in (
            ("a required link", chain(*self.required), species),
            ("a forbidden link", chain(*self.forbidden), species),
            ("a sign", (affected for affected, _ in self.signs), species),
            ("a sign", (source for _, source in self.signs), acting),
            ("a role", self.roles, species),
            ("a mass", self.masses, species),
            ("a likely link", chain(*self.likely), species),
            ("affects", self.affects, acting),
            ("affects", chain(*self.affects.values()), species),
        ):
            for name in names:
                try:
                    position(name, known, place)
                except ValueError as error:
                    near = get_close_matches(str(name), known, 1)
                    hint = f". Did you mean {near[0]!r}?" if near else ""
                    raise ValueError(f"{error}{hint}") from None

    def may_affect(self, affected: str, acting: str) -> bool:
        """Whether ``signs`` and ``affects`` leave this effect in."""
        named = acting == affected or affected in self.affects.get(acting, [affected])
        return named and self.signs.get((affected, acting)) != 0

    def forbids(self, first: str, second: str) -> bool:
        """Whether the pair is known not to interact."""
        if not (self.may_affect(first, second) or self.may_affect(second, first)):
            return True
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

    def bounds(
        self, species: Sequence[str], covariates: Sequence[str] = ()
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Lower and upper bounds on each species' terms ``[r_i, J_i1 … J_iN, c_i1 … c_iK]``.

        Each bound is zero or infinite; a term with both at zero is left out of the fit.
        """
        index, columns = species.index, {name: [1 + place] for place, name in enumerate(species)}
        for place, name in enumerate(covariates, start=1 + len(species)):
            for acting in {name, column_of(name)}:
                columns.setdefault(acting, []).append(place)
        lower = np.full((len(species), 1 + len(species) + len(covariates)), -np.inf)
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
        for resource, consumer in Topology.from_links(self.required).one_way:
            lower[index(consumer), 1 + index(resource)] = 0
            upper[index(resource), 1 + index(consumer)] = 0
        forbidden = {
            pair: 0 for one, other in self.forbidden for pair in ((one, other), (other, one))
        }
        unaffected = {
            pair: 0 for pair in product(species, self.affects) if not self.may_affect(*pair)
        }
        for (affected, acting), sign in {**self.signs, **forbidden, **unaffected}.items():
            term = index(affected), columns.get(acting, [])
            lower[term], upper[term] = BOUNDS[sign]
        return lower, upper


def as_priors(priors: Priors | None) -> Priors:
    """The ``priors`` argument of a public function."""
    if not isinstance(priors, Priors | None):
        raise TypeError(
            'priors takes a Priors, such as Priors(roles={"grass": "plant"}), or what '
            f"read_priors(traits=…, links=…) makes of your tables; not a {type(priors).__name__}"
        )
    return Priors() if priors is None else priors
