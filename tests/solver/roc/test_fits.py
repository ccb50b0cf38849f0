import numpy as np

from rocflow.solver.roc.fits import fit_trust, positive_values, total_degree


def test_a_slight_overshoot_at_some_parameters_is_not_fitted_as_a_large_one():
    points, degrees = np.random.default_rng(0).uniform(size=(40, 2)), total_degree(2, 20, 6)
    overshoots = np.maximum(points[:, 0] - 0.6, 0) / 200  # none over most of the range, and 0.2% at most
    fit = fit_trust(degrees, list(points), np.column_stack([0.01 + points[:, 1], overshoots]))
    unseen = np.random.default_rng(1).uniform(size=(200, 2))
    assert max(positive_values(degrees, fit, point)[-1] for point in unseen) < 0.004
