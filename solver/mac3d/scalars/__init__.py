"""T and the species: their nodes, and their equations."""
