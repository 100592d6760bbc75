"""Many runs: replicates over a grid of settings, on local cores or on a Dask cluster."""

from scenarios.ensembles.api import sweep
from scenarios.ensembles.result import Sweep, open_sweep

__all__ = ["Sweep", "open_sweep", "sweep"]
