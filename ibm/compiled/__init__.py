"""The rules of `ibm.agents` on arrays, compiled by Numba.

Read `world`, `rules` and `window` for the model, and `sweep` for the order of turns. `shortcut` and
`intrinsics` only make it faster, and `tables` and `engine` connect it to Python.
"""
