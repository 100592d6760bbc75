"""The rules of `ibm.agents` on arrays, compiled by Numba.

Read `world` and `rules` for the model, and `sweep` for the order of turns. `shortcut` only makes it
faster, and `engine` connects it to Python.
"""
