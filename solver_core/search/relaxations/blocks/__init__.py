"""Starts for a QAP whose two matrices are nested blocks of equal sizes; begin with `starts`."""
