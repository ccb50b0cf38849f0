"""The parts of a fit, on functions that are known."""

import numpy as np
import pytest

from rocflow.solver.fitted import timeline
from rocflow.solver.fitted.judged import BAR, ESTIMATE, Scales
from rocflow.solver.fitted.likelihood import fit_columns
from rocflow.solver.fitted.morph import Morph, edge_counts, edges_at
from rocflow.solver.fitted.series import Series
from rocflow.solver.flow.description import Flow


def test_a_slanted_ridge_and_a_wide_range_are_fitted_through_jitter():
    def truth(units):
        a, b, c = units.T
        return np.column_stack([1 / (1 + 20 * (a - b) ** 2) - 0.5, -np.exp(5 * c + a)])

    rng = np.random.default_rng(0)
    units, unseen = rng.random((60, 3)), rng.random((200, 3))
    series = Series(fit_columns(units, (truth(units) * rng.normal(1, 1e-3, (60, 2)))[:, None]), units)
    means, errors = (each[..., 0] for each in series.over(unseen, np.zeros(1, dtype=int)))
    assert (means - truth(unseen))[:, 0].std() < 0.005 and np.abs(means / truth(unseen) - 1)[:, 1].max() < 0.01
    assert np.mean(np.abs(means - truth(unseen)) < 3 * errors) > 0.95
    np.testing.assert_allclose(np.array(series.at(unseen[0]))[..., 0], [means[0], errors[0]], rtol=1e-5)


@pytest.mark.parametrize(("factor", "level"), [(1, 0), (-1e-12, 0), (1, 1e5)])
def test_a_number_that_soars_is_fitted_whatever_its_sign_unit_and_level(factor, level):
    def drop(units):
        return 5 + (1.01 - units[:, 0] * np.sin(1.5 * units[:, 1])) ** -2.5

    rng = np.random.default_rng(0)
    units, unseen = np.vstack([rng.random((39, 2)), [1, 1]]), 0.8 * rng.random((200, 2))
    series = Series(fit_columns(units, level + factor * drop(units)[:, None, None]), units)
    means = series.over(unseen, np.zeros(1, dtype=int))[0][:, 0, 0]
    np.testing.assert_allclose((means - level) / factor, drop(unseen), rtol=0.02)


def test_only_a_quantity_that_spans_decades_is_judged_by_its_own_size():
    along = np.linspace(0, 1, 41)
    truths = np.column_stack([1e-15 * 1e4**along, 300 * along, 1e-9 * np.sin(40 * along) ** 9])[:, None]
    scales = Scales.of(truths, np.broadcast_to([1e-18, 1, 1e-3], truths.shape), np.zeros(3), 0.01)
    np.testing.assert_allclose(scales.at(truths)[20, 0], [1e-13, 300, 0.1])


def test_samples_with_no_value_do_not_bend_the_fit():
    units = np.linspace(0, 1, 21)[:, None]
    series = Series(fit_columns(units, np.where(units > 0.7, np.nan, np.sin(3 * units))[:, None]), units)
    assert series.at(np.array([0.68]))[0].item() == pytest.approx(np.sin(3 * 0.68), abs=1e-3)


def test_times_between_kept_steps_are_read_within_their_doubt():
    steps, at = timeline.kept_steps(4000, 1000, np.array([1003])), np.linspace(0, 4000, 1777)

    def history(step):
        return np.sin(step / 30) + (step > 1003)

    reading = timeline.reading(steps, at)
    errors = np.abs(reading.of(history(steps)) - history(at))[np.abs(at - 1003.5) > 0.5]
    assert len(steps) < 520 and errors.max() < 0.01 and np.median(errors) < 1e-4
    assert (
        np.mean(errors <= BAR / ESTIMATE * reading.error_of(history(steps))[np.abs(at - 1003.5) > 0.5] + 1e-12) > 0.95
    )


def test_a_surface_is_carried_onto_itself_and_a_wall_along_itself_when_solids_pass():
    solids = {
        "lower": {"shape": "rectangle", "x": ["a", "a + 0.2"], "y": [0, "0.1 * a"]},
        "upper": {"shape": "rectangle", "x": [2, 2.2], "y": [0.6, 1]},
    }
    flow, there = Flow.model_validate({"grid": 8, "size": ["3 + a", 1], "solids": solids}), [{"a": 1.0}, {"a": 3.0}]
    counts = edge_counts(flow, there[0])
    morph = Morph(flow, counts, np.array([edges_at(flow, each, counts) for each in there]), np.array([[4, 1], [6, 1]]))
    points = np.array([[1.1, 0.1], [1.2, 0.05], [2.1, 0.6], [4, 0.5], [3, 1], [0.3, 0.4]])
    x, y = morph.carry(there[0], points)
    np.testing.assert_allclose(np.column_stack([x[0], y[0]]), points, atol=1e-6)
    np.testing.assert_allclose(x[1, :4], [3.1, 3.2, 2.1, 6], atol=1e-6)
    np.testing.assert_allclose(y[1, [0, 1, 2, 4]], [0.3, 0.15, 0.6, 1], atol=1e-6)
