"""Provide the tests' shared tools: simulated data, plain versions of the kernels, and a workflow runner."""
