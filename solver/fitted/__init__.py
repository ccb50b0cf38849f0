"""Models that solve each sample on a grid of its own, and fit the results over the parameters."""
