"""Newton's method, for a steady flow or one time step."""
