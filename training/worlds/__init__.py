"""Random communities whose links are known, and surveys of them.

Training and the benchmarks draw on these. `kinds.random_world` makes a
community, and `surveys.Survey` counts one.
"""
