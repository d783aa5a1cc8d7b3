"""The quadratic bottleneck assignment problem."""
