"""Compiled code: free functions over plain arrays, which run without the GIL."""
