"""Searching under rules: what presolve folds away, and the annealing that honours the rest."""
