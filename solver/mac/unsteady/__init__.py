"""The unsteady full solver."""
