import numpy as np
import pytest

from parcs_neo.core.sums import accumulate


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(9,), (9, 1), (1, 4), (9, 6), (9, 7), (9, 401), (9, 3, 4)])
def test_running_sums_equal_numpys_to_the_bit_and_are_in_place(shape, dtype, order):
    x = np.random.default_rng(0).standard_normal(shape).astype(dtype, order=order)
    expected = np.cumsum(x, axis=0)
    assert accumulate(x) is x
    np.testing.assert_array_equal(x, expected)
