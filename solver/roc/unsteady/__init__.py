"""Unsteady reduced models: training, the stored model, its march and its estimate."""
