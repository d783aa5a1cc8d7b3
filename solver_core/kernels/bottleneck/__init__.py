"""Kernels for qbap, whose cost is that of its dearest pair."""
