"""The steady full solver, and the stability of what it finds."""
