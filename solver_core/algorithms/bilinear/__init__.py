"""Algorithms for bap, bqap1 and bqap2."""
