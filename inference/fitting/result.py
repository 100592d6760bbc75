"""What a fit returns."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from inference.fitting.regression import Array
from inference.topology import Topology
from odes import GLV


class Status(StrEnum):
    """Whether a fit can be trusted."""

    OK = "ok"
    TOO_SHORT = "too short"
    RANK_DEFICIENT = "rank deficient"
    EXTINCT = "extinct species"


@dataclass(frozen=True, eq=False)
class Fit:
    """A GLV fitted to a stream.

    Attributes:
        species: The names, in the order of the arrays.
        topology: The links that were allowed.
        method: The estimator.
        status: Only ``ok`` is valid.
        problem: Why the status is not ``ok``, in a sentence; otherwise empty.
        growth: ``r``; NaN for a species whose terms could not be determined.
        interactions: ``J``; the row is the affected species. Exactly zero outside the topology.
        rows: The time points given.
        fit_error: For each species, the squared error as a share of the squared slopes: 0 is
            perfect and 1 is no better than "no change".
        aic: Akaike's criterion. Residuals are autocorrelated, so it favours too many links.
        bic: The Bayesian criterion, with the same fault.
    """

    species: tuple[str, ...]
    topology: Topology
    method: str
    status: Status
    problem: str
    growth: Array
    interactions: Array
    rows: int
    fit_error: Array
    aic: float
    bic: float

    @property
    def valid(self) -> bool:
        """Whether the status is ``ok``."""
        return self.status is Status.OK

    @property
    def glv(self) -> GLV:
        """The fitted equations. A fit with undetermined terms has none."""
        if np.isnan(self.growth).any():
            raise ValueError(f"the fit has no equations: {self.problem}")
        return GLV(self.species, self.growth, self.interactions)

    @property
    def table(self) -> pd.DataFrame:
        """One row for each fitted term."""
        free = self.topology.mask(self.species)
        rows = []
        for row, affected in enumerate(self.species):
            rows.append((affected, "growth", "", self.growth[row]))
            rows += [
                (affected, "interaction", acting, self.interactions[row, column])
                for column, acting in enumerate(self.species)
                if free[row, column]
            ]
        return pd.DataFrame(rows, columns=["species", "term", "source", "estimate"])

    def __str__(self) -> str:
        lines = [f"GLV fit ({self.method}, {self.rows} rows): {self.status}"]
        lines += [self.problem] if self.problem else []
        for name, growth, row in zip(self.species, self.growth, self.interactions, strict=True):
            terms = "".join(
                f" {'-' if value < 0 else '+'} {abs(value):.4g} {acting}"
                for acting, value in zip(self.species, row, strict=True)
                if value
            )
            right = "undetermined" if np.isnan(growth) else f"{name} ({growth:.4g}{terms})"
            lines.append(f"d {name}/dt = {right}")
        return "\n".join(lines)
