"""Kernels for the problems that choose two assignments at once: bap, bqap1 and bqap2."""
