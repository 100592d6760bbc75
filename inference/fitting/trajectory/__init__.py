"""The ``trajectory`` estimator: simulate the model, and match the logarithms of the data."""

from inference.fitting.trajectory.estimator import Trajectory

__all__ = ["Trajectory"]
