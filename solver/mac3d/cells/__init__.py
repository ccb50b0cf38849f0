"""What the solids leave of each cell."""
