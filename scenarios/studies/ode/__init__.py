"""Studies of equation models, where the answer is exact."""

from collections.abc import Callable

from scenarios.reporting.findings import Findings
from scenarios.studies.ode import enrichment, gallery, many_sets, one_set, responses

STUDIES: dict[str, Callable[..., Findings]] = {
    "ode-noise": one_set.noise,
    "ode-samples": one_set.samples,
    "ode-ensemble-linear": many_sets.linear,
    "ode-ensemble-holling": many_sets.holling,
    "ode-ranges": responses.ranges,
    "ode-responses": responses.responses,
    "ode-rosenzweig-macarthur": enrichment.enrichment,
    "ode-one-species": gallery.gallery,
}

__all__ = ["STUDIES"]
