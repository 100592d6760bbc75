"""Fitting a GLV, or another form, to a stream."""

from inference.fitting.findings import fit_findings
from inference.fitting.fitter import fit, fit_as_given
from inference.fitting.regressions import Log
from inference.fitting.result import Fit
from inference.fitting.state_space import StateSpace
from inference.fitting.status import Status
from inference.fitting.trajectory import Trajectory

__all__ = [
    "Fit",
    "Log",
    "StateSpace",
    "Status",
    "Trajectory",
    "fit",
    "fit_as_given",
    "fit_findings",
]
