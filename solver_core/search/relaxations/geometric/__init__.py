"""Starts that lay a drawing of a sparse graph over the locations; begin with `starts`."""
