"""Random communities whose links are known, and surveys of them.

Training, the benchmarks and the survey planner all draw on these. `kinds.random_world` makes a
community, and `surveys.Survey` counts one.
"""
