"""Steady reduced models: training, the stored model, its online solve and its estimate."""
