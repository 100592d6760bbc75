"""The one call that fits a GLV."""

import numpy as np
import pandas as pd

from inference.fitting import difference
from inference.fitting.extinction import extinct_species
from inference.fitting.result import Fit, Status
from inference.priors import Priors
from inference.stream import Stream, as_stream
from inference.topology import Topology


def fit(
    stream: Stream | pd.DataFrame,
    topology: Topology | None = None,
    *,
    method: str = "difference",
    priors: Priors | None = None,
) -> Fit:
    """Fit ``dx_i/dt = x_i (r_i + Σ_j J_ij x_j)`` by least squares.

    Args:
        stream: The abundances. No difference is taken across replicates.
        topology: The links to allow; by default all.
        method: The estimator.
        priors: Known links, signs and roles, which bound the terms.

    Returns:
        The fit. Data that cannot support one give a status that says why, not an exception.
    """
    if method != "difference":
        raise ValueError(f"unknown method {method!r}; choose from difference")
    stream = as_stream(stream)
    species = stream.species
    topology = topology or Topology.full(species)
    lower, upper = (priors or Priors()).bounds(species)
    free = np.column_stack([np.ones(len(species), bool), topology.mask(species)]) & (lower < upper)

    problems = difference.regressions(stream)
    pairs, needed = len(problems[0].response), int(free.sum(axis=1).max()) + 1
    terms = np.where(free, np.nan, 0.0)
    squared_errors = np.full(len(species), np.nan)
    for index, problem in enumerate(problems if pairs >= needed else []):
        solution = problem.solve(free[index], (lower[index], upper[index]))
        if solution is not None:
            terms[index], squared_errors[index] = solution, problem.squared_error(solution)

    undetermined = [name for name, row in zip(species, terms, strict=True) if np.isnan(row[0])]
    status, reason = _judge(stream, pairs, needed, undetermined)
    with np.errstate(divide="ignore", invalid="ignore"):
        fit_error = squared_errors / [np.square(problem.response).sum() for problem in problems]
        deviance = pairs * np.log(squared_errors / pairs).sum()
    return Fit(
        species=species,
        topology=topology,
        method=method,
        status=status,
        problem=reason,
        growth=terms[:, 0],
        interactions=terms[:, 1:],
        rows=len(stream),
        fit_error=fit_error,
        aic=float(deviance + 2 * free.sum()),
        bic=float(deviance + np.log(max(pairs, 1)) * free.sum()),
    )


def _judge(stream: Stream, pairs: int, needed: int, undetermined: list[str]) -> tuple[Status, str]:
    if pairs < needed:
        return Status.TOO_SHORT, (
            f"The stream has {pairs} pairs of consecutive complete samples; "
            f"this topology needs at least {needed}."
        )
    if extinct := extinct_species(stream):
        return Status.EXTINCT, f"Died out or never present: {', '.join(extinct)}."
    if undetermined:
        return Status.RANK_DEFICIENT, (
            f"The data cannot separate the terms of {', '.join(undetermined)}: "
            "a species is constant, or moves in step with others."
        )
    return Status.OK, ""
