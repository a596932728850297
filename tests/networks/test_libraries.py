"""Arrays of other libraries keep their type and their gradients, whichever way they reach us."""

import numpy as np
import opt_einsum
import pytest

import zxcontract

# A diagonal, a hyper-index, an index of one operand alone, a broadcast and an open index.
EQUATION = "aab,bcd,bce,eb,c->ce"
SHAPES = [(2, 2, 3), (3, 2, 2), (3, 2, 4), (4, 1), (2,)]
ARRAYS = [np.random.default_rng(at).normal(size=shape) for at, shape in enumerate(SHAPES)]
WEIGHTS = np.arange(8.0).reshape(2, 4)
VALUE = np.einsum(EQUATION, *ARRAYS)
GRADIENT = np.eye(2)[:, :, None] * np.einsum("bcd,bce,eb,c,ce->b", *ARRAYS[1:], WEIGHTS)


def by_cotengra(equation, *arrays):
    import cotengra

    tree = cotengra.einsum_tree(equation, *SHAPES[:3], (4, 3), SHAPES[4], optimize="greedy")
    arrays = [*arrays[:3], np.broadcast_to(arrays[3], (4, 3)), arrays[4]]
    return tree.remove_ind("b").remove_ind("e").contract(arrays, backend="zxcontract")


def in_slices(equation, *arrays):
    import cotengra

    tree = cotengra.ContractionTree.from_path(
        ["aab", "bcd", "bce", "e", "c"], "ce", {"a": 2, "b": 3, "c": 2, "d": 2, "e": 4}, path=[(0, 1)] * 4
    )
    return zxcontract.contract(equation, *arrays, optimize=tree.remove_ind("a").remove_ind("e"))


WAYS = {
    "slices": in_slices,
    "plan": lambda equation, *arrays: zxcontract.plan_contraction(equation, *SHAPES)(*arrays),
    "einsum": zxcontract.einsum,
    "opt_einsum": lambda *arguments: opt_einsum.contract(*arguments, backend="zxcontract"),
    "cotengra": by_cotengra,
}


@pytest.fixture(params=WAYS)
def of_first(request):
    """The contraction as a function of its first operand. The others are NumPy's."""
    return lambda first: WAYS[request.param](EQUATION, first, *ARRAYS[1:])


def test_jax_traces_and_differentiates(of_first):
    jax = pytest.importorskip("jax")
    gradient = jax.jit(jax.grad(lambda first: (of_first(first) * WEIGHTS).sum()))(jax.numpy.asarray(ARRAYS[0]))
    np.testing.assert_allclose(gradient, GRADIENT, rtol=1e-4)


def test_a_jax_array_gives_one():
    jax = pytest.importorskip("jax")
    result = zxcontract.tensordot(np.eye(2), jax.numpy.arange(2.0), 1)
    assert isinstance(result, jax.Array) and result.tolist() == [0, 1]


def test_torch_differentiates(of_first):
    torch = pytest.importorskip("torch")
    first = torch.nn.Parameter(torch.tensor(ARRAYS[0]))
    result = of_first(first)
    (result * torch.tensor(WEIGHTS)).sum().backward()
    np.testing.assert_allclose(result.detach(), VALUE)
    np.testing.assert_allclose(first.grad, GRADIENT)


def test_torch_keeps_narrow_integers_through_a_sum():
    torch = pytest.importorskip("torch")
    result = zxcontract.contract("ab,bc,cd->a", *[torch.ones(2, 2, dtype=torch.int32)] * 3)
    assert result.dtype == torch.int32 and result.tolist() == [8, 8]


def test_torch_promotes_dtypes():
    torch = pytest.importorskip("torch")
    result = zxcontract.einsum("ij,jk,k", torch.ones(2, 3), np.ones((3, 4), complex)[::-1], [1] * 4)
    assert result.dtype == torch.complex128 and result.tolist() == [12, 12]


def test_autograd_differentiates(of_first):
    autograd = pytest.importorskip("autograd")
    np.testing.assert_allclose(autograd.grad(lambda first: (of_first(first) * WEIGHTS).sum())(ARRAYS[0]), GRADIENT)


@pytest.mark.filterwarnings("error")
def test_autograd_takes_scalars_lists_and_complex_partners():
    autograd = pytest.importorskip("autograd")
    slope = autograd.grad(lambda x: abs(zxcontract.einsum(",i,i", x, [x, 2.0], np.array([1j, 1j]))))
    assert slope(3.0) == pytest.approx(8)


def test_pennylane_tensors_keep_their_flag(of_first):
    qml = pytest.importorskip("pennylane")
    for trainable in (False, True):
        first = qml.numpy.tensor(ARRAYS[0], requires_grad=trainable)
        result = of_first(first)
        assert isinstance(result, qml.numpy.tensor) and result.requires_grad == trainable
        np.testing.assert_allclose(result, VALUE)
    weights = qml.numpy.tensor(WEIGHTS, requires_grad=False)
    np.testing.assert_allclose(qml.grad(lambda x: zxcontract.tensordot(of_first(x), weights))(first), GRADIENT)


def through_every_forwarded_name(x):
    z = zxcontract
    rows = z.stack([z.array(x), z.asarray(x), np.ones(4)], axis=1)
    return z.sum(z.log10(z.abs(z.conj(z.transpose(z.reshape(rows, (2, 6)), (1, 0)))))) + z.max(x)


@pytest.mark.parametrize("name", ["jax", "torch", "autograd"])
def test_forwarded_names_and_empty_axes_keep_gradients(name):
    library = pytest.importorskip(name)
    x = np.array([1.0, -2.0, 4.0, 3.0])

    def gradient(function):
        if name == "torch":
            tensor = library.tensor(x, requires_grad=True)
            return library.autograd.grad(function(tensor), tensor)[0]
        return library.jit(library.grad(function))(x) if name == "jax" else library.grad(function)(x)

    np.testing.assert_allclose(gradient(through_every_forwarded_name), 2 / (x * np.log(10)) + (x == 4), rtol=1e-5)
    assert not gradient(lambda x: zxcontract.einsum("i,jk->k", x, np.ones((0, 2)))[1]).any()


class Metres(np.ndarray):
    def __array_finalize__(self, source):
        self.unit = "m"


class Lazy:
    shape = (2,)

    def __array__(self, dtype=None, copy=None):
        return np.ones(2)


@pytest.mark.parametrize("array", [np.ma.array([1.0, 2.0], mask=[0, 1]), np.ones(2).view(Metres), Lazy()], ids=type)
def test_arrays_that_would_lose_something_are_refused_by_name(array):
    plain = np.ones(2)
    for call in (
        lambda: zxcontract.einsum("i,i->", plain, array),
        lambda: zxcontract.einsum("i,ji", plain, [array]),
        lambda: zxcontract.tensordot(plain, array, 1),
        lambda: zxcontract.stack([plain, array]),
    ):
        with pytest.raises(zxcontract.InputError, match=f"operand 1 is a .*{type(array).__name__}"):
            call()


def test_subclasses_that_add_nothing_are_plain_arrays(tmp_path):
    mapped = np.memmap(tmp_path / "values", float, "w+", shape=2)
    mapped[:] = 3
    assert zxcontract.einsum("i,i", mapped, np.ones(2).view(type("Plain", (np.ndarray,), {}))) == 6


def test_the_matrices_of_quimb_and_sympy_are_plain_arrays():
    quimb, sympy = pytest.importorskip("quimb"), pytest.importorskip("sympy")
    flip, x = quimb.pauli("X"), sympy.Symbol("x")
    assert zxcontract.einsum("ab,bc,ca->", flip, flip, flip @ flip) == zxcontract.tensordot(flip, flip) == 2
    assert zxcontract.einsum("ab,bc,ca->", *[sympy.diag(x, 2)] * 3) == x**3 + 8


def test_two_libraries_and_out_are_refused():
    torch, jax = pytest.importorskip("torch"), pytest.importorskip("jax")
    with pytest.raises(zxcontract.InputError, match="operand 0 belongs to PyTorch and operand 1 to JAX"):
        zxcontract.einsum("i,i", torch.ones(2), jax.numpy.ones(2))
    with pytest.raises(zxcontract.InputError, match="out is for NumPy"):
        zxcontract.einsum("i,i", torch.ones(2), torch.ones(2), out=np.ones(()))


def test_precision_is_honoured_and_a_checkpoint_refused(tmp_path):
    torch = pytest.importorskip("torch")
    first = torch.tensor(ARRAYS[0])
    result = zxcontract.contract(EQUATION, first, *ARRAYS[1:], precision="single")
    assert result.dtype == torch.float64 and 1e-12 < np.abs(result.numpy() / VALUE - 1).max() < 1e-4
    with pytest.raises(zxcontract.InputError, match="checkpoint is for NumPy's arrays"):
        zxcontract.contract(EQUATION, first, *ARRAYS[1:], checkpoint=tmp_path)


def test_a_dask_array_is_computed():
    ones = pytest.importorskip("dask.array").ones((2, 3), chunks=1)
    assert zxcontract.einsum("ab,cb,c->a", ones, ones, np.ones(2)).tolist() == [6, 6]
