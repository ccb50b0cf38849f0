"""Reduced over-collocation: training, online solves and error estimates."""
