import numpy as np

from windex_xr.kernels import elementary


def test_exp_and_log_equal_the_c_library():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-690, 690, 3000), rng.normal(size=3000), [0, 1e-300]])
    np.testing.assert_array_max_ulp([elementary.exp(value) for value in x], np.exp(x), 2)
    x = np.concatenate([np.exp(x), 1 + 1e-6 * rng.normal(size=1000)])
    np.testing.assert_array_max_ulp([elementary.log(value) for value in x], np.log(x), 2)
