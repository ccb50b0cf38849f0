"""Newton's method over a sequence of grids, and stability."""
