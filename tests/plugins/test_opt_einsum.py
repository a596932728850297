import numpy as np
import opt_einsum
import pytest

from tests.networks.expressions import DTYPES, KNOWN, assert_same, random_array, random_expression
from zxcontract import BudgetError
from zxcontract.plugins.opt_einsum import MinPair


def test_random_expressions_with_one_optimiser():
    rng, optimiser = np.random.default_rng(0), MinPair()
    for _ in range(400):
        # opt_einsum promotes pair by pair, so small integers of mixed types would wrap at other points than NumPy's.
        dtypes = DTYPES[3:] if rng.random() < 0.5 else [DTYPES[rng.integers(len(DTYPES))]]
        equation, arrays = random_expression(rng, dtypes, broadcast=False)
        actual = opt_einsum.contract(equation, *arrays, optimize=optimiser, backend="zxcontract")
        assert_same(actual, np.einsum(equation, *arrays))


def test_broadcasting():
    arrays = [random_array(np.random.default_rng(1), shape, complex) for shape in [(2, 1, 2), (1, 2, 2), (2, 2)]]
    for equation in ["abc,abd,cb->ad", "...c,...d,cd->..."]:
        actual = opt_einsum.contract(equation, *arrays, optimize="minpair", backend="zxcontract")
        assert_same(actual, np.einsum(equation, *arrays))


@pytest.mark.parametrize("dtype", [None, complex])
@pytest.mark.parametrize("backend", ["numpy", "zxcontract"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name, backend, dtype):
    equation, operands, value = KNOWN[name]
    arrays = [np.asarray(operand, dtype) for operand in operands]
    assert np.array_equal(opt_einsum.contract(equation, *arrays, optimize=MinPair(), backend=backend), value)


def test_the_path_is_minpairs():
    shapes = [(10, 30), (30, 2), (2, 3), (3, 50)]
    path, _ = opt_einsum.contract_path("ab,bc,cd,de->ae", *shapes, shapes=True, optimize=MinPair())
    assert path == [(1, 2), (0, 2), (0, 1)]


def test_memory_limit():
    equation, arrays, value = KNOWN["ring"]
    with pytest.raises(BudgetError, match="4 entries"):
        opt_einsum.contract(equation, *arrays, optimize=MinPair(), memory_limit=1)
    assert opt_einsum.contract(equation, *arrays, optimize=MinPair(), memory_limit=4) == value
    everything_at_once = [tuple(range(60))]
    assert opt_einsum.contract(equation, *arrays, optimize=everything_at_once, backend="zxcontract") == value


@pytest.mark.parametrize("equation", ["ab,bc,cd->da", "ab,bc,cb->ab"])
@pytest.mark.parametrize("size", [2, 3])
def test_expressions_with_constants_and_out(equation, size):
    rng = np.random.default_rng(2)
    b, c = (random_array(rng, (size, size), complex) for _ in range(2))
    expression = opt_einsum.contract_expression(equation, (size, size), b, c, constants=[1, 2], optimize=MinPair())
    for _ in range(2):
        a, out = random_array(rng, (size, size), complex), np.empty((size, size), complex)
        assert_same(expression(a, backend="zxcontract"), np.einsum(equation, a, b, c))
        assert expression(a, backend="zxcontract", out=out) is out
        assert_same(out, np.einsum(equation, a, b, c))
