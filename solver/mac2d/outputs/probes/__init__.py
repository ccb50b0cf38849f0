"""The fields at single points."""
