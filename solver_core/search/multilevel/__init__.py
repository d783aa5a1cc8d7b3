"""Searches for large sparse problems, whose time and memory grow with the edges."""
