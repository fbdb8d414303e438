"""The extremal index of the logistic Markov chain."""

import numpy as np
import pytest

from windex_xr.bayes.hierarchical.extremal_index import theta_of


def test_matches_the_reference(reference):
    expected = reference("hierarchical")["extremal_index"]
    np.testing.assert_allclose(theta_of(expected["alpha"]), expected["theta"], atol=0.003)


@pytest.mark.parametrize("alpha", [0.3, 0.64, 0.95])
def test_matches_a_simulated_walk(alpha):
    random = np.random.default_rng(1)
    walks = 200_000
    position = random.exponential(size=walks)
    for _ in range(150):
        position += -alpha * np.log(random.random(position.size) ** (1 / (alpha - 1)) - 1)
        position = position[position <= 0]
    assert theta_of(alpha) == pytest.approx(position.size / walks, abs=0.004)


def test_rises_from_zero_to_one_and_is_nan_outside():
    theta = theta_of(np.linspace(0, 1, 1001))
    np.testing.assert_allclose(theta[[0, -1]], [0, 1], atol=1e-7)
    assert (np.diff(theta) > 0).all()
    assert np.isnan(theta_of(np.array([[-0.1, np.nan, 1.1]]))).all()
