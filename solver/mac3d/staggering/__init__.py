"""The faces that the velocity lives on, and the links between them."""
