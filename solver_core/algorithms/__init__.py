"""The algorithms: each says how one start begins and how it advances."""
