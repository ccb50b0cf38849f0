"""Whole fields, and their streamlines and vortices."""
