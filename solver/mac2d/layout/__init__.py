"""A flow laid out on its grid: its faces, its state, and the inputs that drive it."""
