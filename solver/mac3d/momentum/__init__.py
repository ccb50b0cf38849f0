"""The equations of the velocity and the pressure."""
