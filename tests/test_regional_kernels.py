import numpy as np
import pytest
from scipy import stats
from scipy.special import eval_sh_legendre

from windex_xr.kernels.distributions import FAMILIES
from windex_xr.kernels.random import new_stream
from windex_xr.kernels.regional import homogeneous, sampling

SHAPES = [
    (0.0, 0.0),
    (0.1, 0.13),
    (-0.3, -1.0),
    (0.3, -1.0),
    (0.4, -0.12),
    (-0.9, 1.0),
    (-0.5, 2.0),
]


def kappa_table(xi, h, mu=0.0):
    return sampling.tabulate(FAMILIES["kappa"].pointer("quantile"), np.array([mu, 1.0, xi, h]))


def test_exponential_is_minus_the_log_of_its_uniform():
    words = np.random.default_rng(0).integers(0, 2**64, 2000, dtype=np.uint64)
    words[:2] = 0, 2**64 - 1
    uniform = 1 - (words >> np.uint64(12)) / 2**52
    found = [sampling.exponential(word) for word in words]
    np.testing.assert_allclose(found, -np.log(uniform), rtol=0, atol=1e-9)


@pytest.mark.parametrize(("xi", "h"), SHAPES)
def test_the_table_keeps_the_l_moment_ratios(xi, h):
    y = np.geomspace(sampling.SMALLEST_Y, sampling.LARGEST_Y, 20_011)
    table, probability = kappa_table(xi, h), np.exp(-y)
    weights = eval_sh_legendre(np.arange(1, 4)[:, None], probability) * probability * y
    found = weights @ [sampling.look_up(table, value) for value in y]
    exact = weights @ stats.kappa4.ppf(probability, h, -xi)
    np.testing.assert_allclose(found / found[0], exact / exact[0], rtol=0, atol=2e-5)


def test_spacings_give_the_order_statistics_of_a_uniform_sample():
    stream, y = new_stream(1, 2), np.zeros(5000)
    for rank in range(7, 0, -1):
        sampling.step_down(stream, rank, y)
        assert stats.kstest(np.exp(-y), stats.beta(rank, 8 - rank).cdf).pvalue > 0.001


def test_the_simulation_agrees_with_drawing_and_sorting():
    lengths, nsim, rng = np.array([5, 12, 12, 30, 41]), 8000, np.random.default_rng(3)
    samples = [8 + stats.kappa4.ppf(rng.random((n, nsim)), -0.3, 0.1) for n in lengths]
    ratios = np.array([stats.lmoment(sample, axis=0) for sample in samples])
    ratios = np.stack([ratios[:, 1] / ratios[:, 0], ratios[:, 2], ratios[:, 3]])
    weights = lengths / lengths.sum()
    average = weights @ ratios
    t, t3, t4 = (ratios - average[:, None]) ** 2
    plain = np.array(
        [np.sqrt(weights @ t), weights @ np.sqrt(t + t3), weights @ np.sqrt(t3 + t4), average[2]]
    )
    mean, deviation = np.empty((2, 4))
    table = kappa_table(-0.1, -0.3, mu=8.0)
    homogeneous.simulate_region(new_stream(0, 0), table, lengths, nsim, mean, deviation)
    assert (abs(mean - plain.mean(axis=1)) < 4 * deviation * np.sqrt(2 / nsim)).all()
    np.testing.assert_allclose(deviation, plain.std(axis=1), rtol=0.05)
