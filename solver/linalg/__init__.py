"""Solvers of sparse linear systems."""
