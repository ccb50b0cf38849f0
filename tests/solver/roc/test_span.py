"""Vectors that the windows of an unsteady model share."""

import numpy as np

from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.unsteady.span import shared_span
from rocflow.solver.solvers import collocable
from tests.support import spec


def test_many_windows_that_overlap_keep_their_states_in_few_vectors():
    """Each window adds a little to what the earlier ones span, which magnifies any loss of orthogonality."""
    rng, norm, scales = np.random.default_rng(0), Norm(collocable(spec(grid=24).flow), {"Re": 1}), np.ones(2)
    places, shapes = np.linspace(0, 1, 400), rng.normal(size=(400, norm.solver.size))
    bases, examples = [], []
    for window in range(30):  # a pulse that travels on
        middles = 0.1 + 0.025 * (window + np.linspace(0, 4, 60))
        states = np.exp(-(((places - middles[:, None]) / 0.03) ** 2)) @ shapes
        bases.append(np.linalg.svd(states, full_matrices=False)[2][:25].T)
        examples.append(states @ bases[-1])
    allowed = 1e-4 * np.abs(norm.features(examples[0] @ bases[0].T, scales)).max()
    span = shared_span(norm, scales, bases, examples, allowed)
    assert len(span.vectors) < 120
    for shared, own, c in zip(span.bases(), bases, examples, strict=True):
        assert np.abs(norm.features(c @ (shared - own).T, scales)).max() < 2 * allowed
