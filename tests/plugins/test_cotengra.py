import cotengra
import numpy as np
import pytest

from tests.networks.expressions import DTYPES, KNOWN, assert_same, random_expression
from tests.regroup.networks import assert_close, random_complex
from zxcontract.plugins.cotengra import minpair_tree


@pytest.fixture
def network():
    inputs, output, shapes, sizes = cotengra.utils.rand_equation(8, 3, n_out=2, n_hyper_in=2, d_max=2, seed=1)
    arrays = [random_complex(np.random.default_rng(seed), shape) for seed, shape in enumerate(shapes)]
    value = np.einsum(cotengra.utils.inputs_output_to_eq(inputs, output), *arrays)
    return (inputs, output, sizes), arrays, value


def test_random_expressions():
    rng = np.random.default_rng(0)
    for _ in range(300):
        equation, arrays = random_expression(rng, DTYPES[3:], broadcast=False)
        actual = cotengra.einsum(equation, *arrays, optimize="minpair", backend="zxcontract")
        assert_same(actual, np.einsum(equation, *arrays))


@pytest.mark.parametrize("dtype", [None, complex])
@pytest.mark.parametrize("backend", ["numpy", "zxcontract"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name, backend, dtype):
    equation, operands, value = KNOWN[name]
    arrays = [np.asarray(operand, dtype) for operand in operands]
    assert np.array_equal(cotengra.einsum(equation, *arrays, optimize="minpair", backend=backend), value)


def test_the_preset_gives_the_papers_cost():
    inputs, sizes = ["abc", "abcdef", "defghi", "ghi"], dict.fromkeys("abcdefghi", 2)
    assert cotengra.array_contract_tree(inputs, (), sizes, optimize="minpair").contraction_cost() == 136
    assert list(cotengra.array_contract_path(inputs, (), sizes, optimize="minpair")) == [(0, 1), (0, 1), (0, 1)]


def test_slicing_and_stripped_exponents(network):
    contraction, arrays, value = network
    tree = minpair_tree(*contraction).remove_ind(contraction[1][0]).slice(target_slices=4)
    assert tree.nslices >= 4
    assert_close(tree.contract(arrays, backend="zxcontract"), value)
    mantissa, exponent = tree.contract(arrays, backend="zxcontract", strip_exponent=True)
    assert_close(mantissa * 10**exponent, value)


def test_the_hyper_optimiser_method(network):
    contraction, arrays, value = network
    optimiser = cotengra.HyperOptimizer(methods=["minpair"], max_repeats=6, parallel=False, on_trial_error="raise")
    tree = optimiser.search(*contraction)
    assert isinstance(tree, cotengra.ContractionTree)
    assert_close(tree.contract(arrays, backend="zxcontract"), value)


def test_noise_varies_the_tree_and_a_seed_repeats_it(network):
    first, second = ([minpair_tree(*network[0], noise=1, seed=s).get_path() for s in range(5)] for _ in range(2))
    assert first == second
    assert len(set(first)) > 1


def test_the_backend_is_used_even_after_another(python):
    program = """
import cotengra, zxcontract.networks
used, tensordot = [], zxcontract.networks.tensordot
zxcontract.networks.tensordot = lambda *given, **axes: used.append(1) or tensordot(*given, **axes)
for backend in ("numpy", "zxcontract", "numpy"):
    cotengra.einsum("ab,bc,cd->ad", *np.ones((3, 2, 2)), backend=backend)
    print(len(used), end=" ")
"""
    assert python(program).stdout == "0 2 2 "
