"""The rules of `ibm.agents` on arrays, compiled by Numba.

Read `world` and `rules` for the model, and `sweep` for the order of turns. `shortcut` and
`intrinsics` only make it faster, and `engine` connects it to Python.
"""
