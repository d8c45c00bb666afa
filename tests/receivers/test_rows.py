import numba
import numpy as np
import pytest

from cfpipe.receivers.closed_form.kernels.rows import row_dot


@numba.njit
def in_a_kernel(rows, row, vector):
    return row_dot(rows, row, vector)


@pytest.mark.parametrize("length", range(11))
def test_the_sum_goes_as_far_as_the_vector_with_the_same_bits_compiled_or_not(length):
    rng = np.random.default_rng(length)
    rows, vector = rng.standard_normal((3, 12)), rng.standard_normal(length)
    assert in_a_kernel(rows, 1, vector) == row_dot(rows, 1, vector)
    assert in_a_kernel(rows, 1, vector) == pytest.approx(rows[1, :length] @ vector)
