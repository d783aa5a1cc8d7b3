"""The bilinear assignment problem, and the two bipartite quadratic ones."""
