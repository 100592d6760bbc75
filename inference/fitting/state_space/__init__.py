"""The ``state-space`` estimator: true abundances with process noise, counted with error.

From the top: `estimator`, `states` (what a fit can do), `selection`, `starts`, `search`,
`posterior`, `likelihood`, `grid`, and the compiled `kalman`, which has the equations, and
`dynamics`.
"""

from inference.fitting.state_space.estimator import StateSpace

__all__ = ["StateSpace"]
