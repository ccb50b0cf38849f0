"""Reproduces the paper's numerical results: `python -m benchmarks.paper`."""
