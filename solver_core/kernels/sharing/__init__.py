"""Kernels for the problems whose facilities may share a location: qsap and gqap."""
