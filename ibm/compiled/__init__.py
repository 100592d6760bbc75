"""The rules of `ibm.agents` on arrays, compiled by Numba."""
