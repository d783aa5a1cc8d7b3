"""Helpers that several test files, and the benchmarks of the service, share."""
