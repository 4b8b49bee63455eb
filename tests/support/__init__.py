"""Helpers for tests: simulated data, plain twins of the fast kernels, and a workflow runner."""
