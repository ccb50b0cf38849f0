"""What the solids leave of each node, face and cell."""
