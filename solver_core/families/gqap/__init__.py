"""The generalized quadratic assignment problem, and the semi-assignment problem."""
