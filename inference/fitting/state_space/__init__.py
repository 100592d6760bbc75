"""The ``state-space`` estimator: true abundances with process noise, counted with error.

From the top: `estimator`, `states` (what a fit can do), `laplace`, `selection`, `sharing`,
`wild`, `innovations`, `starts`, `search`, `biases`, `posterior`, `likelihood`, `grid`, `sites`,
`scales`, and the compiled `kalman`, `observation` and `dynamics`. Their equations and symbols stand
together in ``docs/filter.md``.
"""

from inference.fitting.state_space.estimator import StateSpace

__all__ = ["StateSpace"]
