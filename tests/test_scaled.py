"""Values with a separate exponent."""

import numpy as np
import pytest

from zxcontract.scaled import Scaled


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_leaves_the_rest_of_its_row_alone(odd):
    rows = Scaled(np.array([[odd, 3j], [0, 0], [12, 1]], complex), np.array([40, 7, -2]))
    np.testing.assert_array_equal(rows.normalised().values(), [[odd, 3j * 2.0**40], [0, 0], [3, 0.25]])
