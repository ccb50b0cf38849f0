"""Warnings that only a solved flow can give."""
