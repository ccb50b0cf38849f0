"""Shapes, the grid and its cut cells. Nothing here knows of flow equations."""
