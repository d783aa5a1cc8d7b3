"""Starts that overlap two graphs of a like kind; begin with `starts`."""
