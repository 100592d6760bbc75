"""The one call that finds a web."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from inference.discovery.growth import growth_effects
from inference.discovery.result import Discovery, Pair, Verdict
from inference.discovery.samples import coarsen, prepare, why_unusable
from inference.discovery.shifts import beyond_coincidence
from inference.fitting import fit
from inference.priors import Priors
from inference.stream import Stream, as_stream
from inference.topology import Topology


def discover(stream: Stream | pd.DataFrame, *, priors: Priors | None = None) -> Discovery:
    """Find who eats whom from abundances alone."""
    stream, priors = as_stream(stream), priors or Priors()
    priors.check(stream.species)
    columns = [i for i, series in enumerate(stream.abundances.T) if not why_unusable(series)]
    names = [stream.species[column] for column in columns]
    web = nx.DiGraph(priors.required)
    web.add_nodes_from(stream.species)
    found = {frozenset(link): Pair(*link, 1.0, Verdict.PRESENT, "required") for link in web.edges}
    if len(columns) > 1:
        samples = coarsen(prepare(stream, columns))
        scores = np.zeros((len(names), len(names)))
        for index in range(len(names)):
            if effects := growth_effects(samples, index):
                scores[index] = np.divide(*effects.given(np.ones(len(names), bool)))
        joint = (scores - scores.T) / np.sqrt(2)
        for place in np.argsort(-joint, axis=None):
            consumer, resource = divmod(int(place), len(names))
            link = names[resource], names[consumer]
            if (
                joint[consumer, resource] > 4
                and min(scores[consumer, resource], -scores[resource, consumer]) > 1.5
                and priors.may_eat(*link)
                and not nx.has_path(web, link[1], link[0])
                and beyond_coincidence(samples, resource, consumer, [[]] * len(names)) > 2
            ):
                web.add_edge(*link)
                support = float(joint[consumer, resource] / (4 + joint[consumer, resource]))
                reason = "the consumer gains and the resource loses"
                found.setdefault(frozenset(link), Pair(*link, support, Verdict.PRESENT, reason))
    for pair in combinations(stream.species, 2):
        found.setdefault(frozenset(pair), Pair(*pair, 0.0, Verdict.UNDETERMINED, "no clear link"))
    return Discovery(
        species=stream.species,
        pairs=tuple(found.values()),
        explanation=("A link needs the consumer's gain and the resource's loss together.",),
        caveats=(),
        fit=fit(stream, Topology.from_links(web.edges), priors=priors),
    )
