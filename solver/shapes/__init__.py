"""Outlines, placings and distances: what cutting, drawing and the morph share."""
