"""Sparse LU factors, and the order of the unknowns that keeps them small."""
