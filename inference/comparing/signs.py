"""The signs that the species' roles imply for the terms of a fit."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from inference.comparing.evidence import LinkEvidence, UnorderedPair
from inference.priors import Priors
from inference.topology import Link

MAY_EAT = 0.1  # a species with more than this chance of having a food is not held to be a plant


def implied_signs(
    species: Sequence[str], plants: Collection[str] | None, evidence: LinkEvidence, priors: Priors
) -> Priors:
    """The ``priors``, with a role and a direction of feeding wherever they leave one open.

    The roles follow from the ``plants`` if those are stated, and otherwise from the evidence. A
    species or a pair of which it says too little keeps its freedom.
    """
    probable = evidence.feeding_links(evidence.pairs)
    if plants is None:
        roles = _evident_roles(probable, evidence)
    else:
        roles = {name: "plant" if name in plants else "animal" for name in species}
    for resource, consumer in priors.required:
        roles[consumer] = "animal"
        if priors.roles.get(consumer) == "herbivore":
            roles[resource] = "plant"
    roles |= priors.roles
    grazing = [
        (plant, animal)
        for plant in roles
        for animal in roles
        if roles[plant] == "plant" != roles[animal]
    ]
    known = replace(priors, roles=roles)
    return with_feeding(known, [link for link in (*grazing, *probable) if known.may_eat(*link)])


def with_feeding(priors: Priors, links: Iterable[Link]) -> Priors:
    """The ``priors``, with each consumer gaining and each resource losing, if they are linked."""
    required = set(map(UnorderedPair, priors.required))
    signs = dict(priors.signs)
    for resource, consumer in links:
        if UnorderedPair((resource, consumer)) not in required:
            signs |= {(consumer, resource): 1, (resource, consumer): -1}
    return replace(priors, signs=signs)


def _evident_roles(probable: Sequence[Link], evidence: LinkEvidence) -> dict[str, str]:
    """What eats is an animal, and what is eaten but hardly eats is a plant."""
    foods = dict.fromkeys((resource for resource, _ in probable), 0.0)
    for (_, consumer), probability in evidence.feeding.items():
        if consumer in foods:
            foods[consumer] += probability
    plants = {name: "plant" for name, chance in foods.items() if chance <= MAY_EAT}
    return plants | {consumer: "animal" for _, consumer in probable}
