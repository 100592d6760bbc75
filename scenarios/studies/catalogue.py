"""The studies by name."""

import difflib

from inference.showing.findings import Findings
from scenarios.studies.ibm import (
    convergence,
    dynamics,
    five_species,
    food_chain,
    growth,
    handling,
    phase_planes,
    responses,
    stability,
    two_species,
)
from scenarios.studies.ibm.protocol import StudyRuns
from scenarios.studies.ode import enrichment, many_sets, one_set, one_species
from scenarios.studies.ode import responses as ode_responses

# Each has `study(runs)`, and names the simulations that it reads in `ENSEMBLES`.
IBM_STUDIES = {
    "dynamics": dynamics,
    "responses": responses,
    "growth": growth,
    "convergence": convergence,
    "two-species": two_species,
    "food-chain": food_chain,
    "phase-planes": phase_planes,
    "five-species": five_species,
    "stability": stability,
    "handling-time": handling,
}
# Each takes `quick` and `seed`, and makes its own runs.
ODE_STUDIES = {
    "ode-noise": one_set.noise,
    "ode-samples": one_set.samples,
    "ode-ensemble-linear": many_sets.linear,
    "ode-ensemble-holling": many_sets.holling,
    "ode-ranges": ode_responses.ranges,
    "ode-responses": ode_responses.responses,
    "ode-rosenzweig-macarthur": enrichment.enrichment,
    "ode-one-species": one_species.one_species,
}
NAMES = (*IBM_STUDIES, *ODE_STUDIES)


def chosen(name: str) -> tuple[str, ...]:
    """The studies that a name, or ``all``, stands for."""
    if name == "all":
        return NAMES
    if name not in NAMES:
        close = difflib.get_close_matches(name, NAMES, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"unknown study {name!r}{hint}; choose all or one of: {', '.join(NAMES)}")
    return (name,)


def ensembles_of(name: str) -> tuple[str, ...]:
    """The shared simulations that a study reads."""
    return IBM_STUDIES[name].ENSEMBLES if name in IBM_STUDIES else ()


def analyse(name: str, runs: StudyRuns) -> Findings:
    """One study's findings, once its ensembles are saved."""
    if name in IBM_STUDIES:
        return IBM_STUDIES[name].study(runs)
    return ODE_STUDIES[name](quick=runs.protocol.quick, seed=runs.protocol.seed)
