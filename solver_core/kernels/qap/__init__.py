"""Kernels for the quadratic assignment problem, as `presolve.qap` reduces it."""
