"""The coupled multigrid cycle that preconditions the velocity and the pressure."""
