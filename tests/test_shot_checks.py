"""The test of distributions must itself be able to fail, however few the shots."""

import numpy as np
import pytest

from tests.shot_checks import LEAST_P_VALUE, p_value

FLAT = dict.fromkeys(range(4096), 1 / 4096)


@pytest.mark.parametrize(
    ("counts", "chances"),
    [
        ({"0": 30}, {"0": 0.5, "1": 0.5}),
        ({"0": 500, "1": 500}, {"0": 1 - 1e-6, "1": 1e-6}),
        ({"0": 500_000, "1": 500_000, "2": 20}, {"0": 0.5, "1": 0.5 - 1e-9, "2": 1e-9}),
        (dict.fromkeys(range(500), 1), FLAT),
        ({7: 10}, FLAT),
        ({"1": 1}, {"0": 1}),
    ],
)
def test_wrong_counts_fail_however_the_outcomes_are_pooled(counts, chances):
    assert p_value(counts, chances) < LEAST_P_VALUE


@pytest.mark.parametrize(("outcomes", "shots"), [(2, 30), (8, 200), (300, 500)])
def test_right_counts_are_seldom_doubted(outcomes, shots):
    rng = np.random.default_rng(0)
    chances = rng.dirichlet(np.full(outcomes, 0.5))
    draws = rng.multinomial(shots, chances, 200)
    found = np.array([p_value({at: n for at, n in enumerate(row) if n}, dict(enumerate(chances))) for row in draws])
    assert (found < 0.05).mean() < 0.1 and found.min() > LEAST_P_VALUE
