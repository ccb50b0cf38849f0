"""Grid lines along each axis: their pins, their motion, their metric and their ladder."""
