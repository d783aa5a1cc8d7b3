"""Reductions made once before the kernels run, and undone once after."""
