"""The one call that finds a web."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from inference.discovery.evidence import Mask, gather
from inference.discovery.explanation import caveats, explain
from inference.discovery.growth import intervals_needed
from inference.discovery.result import Discovery, Pair, Verdict
from inference.discovery.samples import individuals, prepare, unusable
from inference.discovery.selection import select
from inference.discovery.verdicts import Judge
from inference.fitting import fit
from inference.priors import Priors
from inference.stream import Stream, as_stream
from inference.topology import Topology

MAX_SPECIES = 100

Findings = tuple[list[Pair], list[str], list[str]]


def discover(stream: Stream | pd.DataFrame, *, priors: Priors | None = None) -> Discovery:
    """Find who eats whom from abundances alone.

    A link needs the consumer's growth to rise with the resource and the resource's to fall with
    the consumer, beyond coincidence and without closing a feeding loop. Names, column order, units
    and counts of events play no part.

    Args:
        stream: Abundances of up to 100 species. Replicates are pooled, and covariates allowed for.
        priors: Links, signs and roles that are known already.

    Returns:
        A verdict for every pair. Too little data gives ``undetermined``, not an exception.
    """
    stream, priors = as_stream(stream), priors or Priors()
    species = stream.species
    if len(species) > MAX_SPECIES:
        raise ValueError(
            f"discover takes at most {MAX_SPECIES} species, not {len(species)}; "
            "choose some, or sum them into groups"
        )
    priors.check(species)
    left_out = unusable(stream)
    tested, explanation, limits = _test(stream, [n for n in species if n not in left_out], priors)
    if left_out:
        explanation.append(f"Left out: {'; '.join(left_out.values())}.")
    if priors != Priors():
        explanation.append("The prior knowledge given was taken as true.")

    found = {frozenset((pair.resource, pair.consumer)): pair for pair in tested}
    pairs = [
        _known(first, second, priors)
        or found.get(frozenset((first, second)))
        or Pair(first, second, 0.0, Verdict.UNDETERMINED, _untested(first, second, left_out))
        for first, second in combinations(species, 2)
    ]
    pairs.sort(key=lambda pair: (list(Verdict).index(pair.verdict), -pair.support))
    links = [(pair.resource, pair.consumer) for pair in pairs if pair.verdict is Verdict.PRESENT]
    glv = fit(stream, Topology.from_links(links), priors=replace(priors, required=links))
    return Discovery(species, tuple(pairs), tuple(explanation), tuple(limits), glv)


def _test(stream: Stream, names: list[str], priors: Priors) -> Findings:
    """The pairs among ``names``, the explanation and the caveats."""
    if len(names) < 2:
        return [], ["Nothing was tested: that takes two species with enough samples."], []
    columns = [stream.species.index(name) for name in names]
    samples = prepare(stream, columns)
    known = nx.DiGraph(list(priors.required))
    required = _matrix(names, known.has_edge)
    allowed = _matrix(names, priors.may_eat)
    evidence = gather(samples, required | required.T, _matrix(names, priors.forbids))
    if np.isinf(evidence.errors).all():
        needed = intervals_needed(samples) + 2
        return [], [f"Nothing was tested: these species need {needed} joint samples or more."], []

    chains = _matrix(names, nx.transitive_closure_dag(known).has_edge)
    selection = select(evidence, allowed, nx.from_numpy_array(chains.T, create_using=nx.DiGraph))
    counts = [individuals(stream.abundances[:, column]) for column in columns]
    judge = Judge(names, counts, evidence, selection, allowed)
    pairs = [
        judge.pair(first, second)
        for first, second in combinations(range(len(names)), 2)
        if allowed[first, second] or allowed[second, first]
    ]
    return pairs, explain(stream, evidence, selection), caveats(evidence, selection)


def _matrix(names: Sequence[str], holds: Callable[[str, str], bool]) -> Mask:
    """``holds(resource, consumer)`` for each pair, with consumers as rows."""
    return np.array([[eaten != eats and holds(eaten, eats) for eaten in names] for eats in names])


def _known(first: str, second: str, priors: Priors) -> Pair | None:
    """The verdict that prior knowledge alone gives, if any."""
    for resource, consumer in priors.required:
        if {resource, consumer} == {first, second}:
            return Pair(resource, consumer, 1.0, Verdict.PRESENT, "required by prior knowledge")
    if not (priors.may_eat(first, second) or priors.may_eat(second, first)):
        return Pair(first, second, 0.0, Verdict.ABSENT, "ruled out by prior knowledge")
    return None


def _untested(first: str, second: str, left_out: dict[str, str]) -> str:
    return left_out.get(first) or left_out.get(second) or "there are too few samples to test it"
