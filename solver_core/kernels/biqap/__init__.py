"""Kernels for the biquadratic assignment problem."""
