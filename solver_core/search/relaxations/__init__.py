"""Starts from continuous relaxations, which see structure that swaps cannot find."""
