"""Means, integrals, extremes and profiles over the fluid, its surfaces, its zones and its sections."""
