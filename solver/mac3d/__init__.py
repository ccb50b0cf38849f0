"""The steady MAC solver in three dimensions."""
