"""Compiling and caching kernels, and the vector arithmetic and random numbers that they use."""
