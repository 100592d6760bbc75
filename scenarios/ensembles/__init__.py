"""Many runs of a scenario: replicates over a grid of settings, saved in a folder that resumes."""

from scenarios.ensembles.sweeps import Sweep, open_sweep, sweep

__all__ = ["Sweep", "open_sweep", "sweep"]
