"""Flows in three dimensions."""
