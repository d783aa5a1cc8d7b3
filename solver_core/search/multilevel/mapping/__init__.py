"""Gives each facility of a large sparse QAP a location of its own; begin with `search`."""
