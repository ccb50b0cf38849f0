"""Outputs derived from a solution."""
