"""Probes, surfaces, places and balances, from a state."""
