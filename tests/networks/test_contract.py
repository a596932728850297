"""`contract` and its plans, as a user calls them."""

import math
import pickle

import numpy as np
import opt_einsum
import pytest

import zxcontract
from tests.networks.expressions import DTYPES, assert_same, random_array, random_expression
from zxcontract.execution import contraction_job, options
from zxcontract.networks import fitting

EVERY_DTYPE = [*DTYPES, np.int8, np.uint32, np.float16, np.longdouble, np.clongdouble, object]

# Every order of this tetrahedron has an intermediate with four indices.
TETRAHEDRON = "abc,ade,bdf,cef->"


def tetrahedron(side, dtype=float, seed=0):
    return list(np.random.default_rng(seed).integers(-2, 3, (4, side, side, side)).astype(dtype))


def oracle(equation, *arrays):
    return np.einsum(equation, *arrays, optimize=("greedy", 1 << 24))


@pytest.fixture
def budget(monkeypatch):
    """The `memory` that leaves about so many mebibytes, whatever this process holds."""
    monkeypatch.setattr(options, "resident_bytes", lambda: 0)
    return lambda mebibytes: {"memory": int((mebibytes + 11) * 2**20), "threads": 1}


def test_random_expressions_of_every_dtype_equal_numpy():
    rng = np.random.default_rng(0)
    for _ in range(500):
        equation, arrays = random_expression(rng, [EVERY_DTYPE[rng.integers(len(EVERY_DTYPE))] for _ in range(2)])
        actual, wanted = zxcontract.contract(equation, *arrays), np.einsum(equation, *arrays)
        assert type(actual) is type(wanted) or any(array.dtype == object for array in arrays), equation
        assert np.shape(actual) == np.shape(wanted) and np.array_equal(actual, wanted), equation
        assert getattr(actual, "dtype", None) == getattr(wanted, "dtype", None)


@pytest.mark.parametrize("function", ["contract", "einsum"])
def test_any_label_that_opt_einsum_takes(function):
    a, b, c = (random_array(np.random.default_rng(1), shape, float) for shape in [(2, 3), (5, 1, 3, 4), (7, 4)])
    for arguments in [
        ("1é,...é\xa0,...\xa0", a, b, c),
        ("1+,...+\U0001f600,...\U0001f600->1...", a, b, c),
        (a, ["x", (0, 1)], b, [..., (0, 1), -3], c, [..., -3], [..., "x"]),
    ]:
        wanted = np.einsum("ij,...jk,...k->" + ("i..." if "->" in str(arguments[0]) else "...i"), a, b, c)
        assert_same(getattr(zxcontract, function)(*arguments), wanted)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("ab,bc,ab", "index 'a' has size 4 in operand 2, but 2 in operand 0"),
        ("aa,bc,cd", "index 'a' has sizes 2 and 3 in operand 0"),
        ("ab,b,cd", "operand 1 has 2 axes, but its subscripts name 1"),
        ("ab,bc", "name 2 operands, but there are 3"),
        ("ab,bc,cd->z", "output index 'z' is in no operand"),
        ("ab,bc,cd->aa", "output index 'a' is repeated"),
        ("ab,b.c,cd", "'.' is not a valid label in 'b.c', the subscripts of operand 1"),
        ("...,bc,...", "index '...' has size 4 in operand 2, but 2 in operand 0"),
    ],
)
def test_errors_name_the_index_and_the_operand(equation, message):
    with pytest.raises(zxcontract.InputError, match=message):
        zxcontract.plan_contraction(equation, (2, 3), (3, 4), (4, 5))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"method": "parity"}, "method is an option for circuits"),
        ({"noise": object()}, "noise is an option for circuits"),
        ({"device": "cuda"}, "runs where its arrays are"),
        ({"precision": "single"}, "floating-point"),
        ({"out": None}, "no option 'out'"),
        ({"optimize": "fastest"}, "not the name of an optimiser"),
        ({"optimize": 3}, "optimize must be a path"),
        ({"optimize": [(0, 1)]}, "leaves 2 tensors"),
        ({"optimize": [(0, 1), (0, 2)]}, "step 1 of the path"),
    ],
)
def test_options_that_make_no_sense_are_refused(given, message):
    with pytest.raises(zxcontract.InputError, match=message):
        zxcontract.contract("i,i,i", [1], [2], [3], **given)


def test_a_plan_is_called_with_any_arrays_of_its_shapes():
    plan = pickle.loads(pickle.dumps(zxcontract.plan_contraction(TETRAHEDRON, *[(4, 4, 4)] * 4)))
    assert (plan.width, plan.sliced, plan.operations) == (8, (), 2 * 4**5 + 4**3)
    assert plan.projected_seconds > 0 and plan.projected_bytes > plan.nbytes and "tree" in str(plan)
    for dtype in (float, np.complex64, np.int16):
        arrays = tetrahedron(4, dtype)
        assert_same(plan(*arrays), opt_einsum.contract(TETRAHEDRON, *arrays, optimize=plan.path))
    with pytest.raises(zxcontract.InputError, match=r"operand 3 has shape \(4, 4\)"):
        plan(*arrays[:3], np.ones((4, 4)))
    with pytest.raises(zxcontract.InputError, match="shape of operand 0"):
        zxcontract.plan_contraction("i", np.ones(2))
    with pytest.raises(zxcontract.InputError, match="operand 1 is not an array"):
        plan(arrays[0], [[1], [1, 2]], *arrays[2:])
    assert_same(zxcontract.plan_contraction("ij,j", (2, 0), (0,))(np.ones((2, 0)), np.ones(0)), np.zeros(2))


def test_given_orders_are_followed():
    import cotengra

    shapes, arrays = [(5, 5, 5)] * 4, tetrahedron(5)
    path = [(0, 3), (0, 1), (0, 1)]
    tree = cotengra.einsum_tree(TETRAHEDRON, *shapes, optimize=path, canonicalize=True)
    tree = tree.remove_ind(tree.inputs[1][1])
    assert zxcontract.plan_contraction(TETRAHEDRON, *shapes, optimize=path).path == path
    assert zxcontract.plan_contraction(TETRAHEDRON, *shapes, optimize=tree).sliced == ("d",)
    optimisers = "minpair", "dp", opt_einsum.BranchBound(), cotengra.GreedyOptimizer()
    for optimize in (path, tree, ["einsum_path", (0, 1, 2, 3)], *optimisers):
        assert zxcontract.contract(TETRAHEDRON, *arrays, optimize=optimize) == oracle(TETRAHEDRON, *arrays)
    with pytest.raises(zxcontract.InputError, match="not for this equation"):
        zxcontract.contract("abc,abc,def,def->", *arrays, optimize=tree)


@pytest.mark.parametrize("optimize", [None, [(0, 1), (0, 1), (0, 1)]])
@pytest.mark.parametrize("dtype", [float, np.int32])
def test_slices_fit_the_budget(budget, dtype, optimize):
    arrays = tetrahedron(30, dtype)
    plan = zxcontract.plan_contraction(TETRAHEDRON, *[(30,) * 3] * 4, dtype=dtype, optimize=optimize, **budget(2))
    assert plan.sliced and plan.width <= 16
    assert_same(plan(*arrays), oracle(TETRAHEDRON, *tetrahedron(30)).astype(dtype))


def test_a_result_that_leaves_no_room_for_a_copy_is_made_in_blocks(budget):
    equation, arrays = "abc,ade,f,bcdef->fbcde", [*tetrahedron(14)[:2], np.arange(14.0), np.ones((14,) * 5)]
    plan = zxcontract.plan_contraction(equation, *map(np.shape, arrays), optimize=[(0, 1), (0, 2), (0, 1)], **budget(6))
    assert set(plan.sliced) & set("fbcde")
    assert np.array_equal(plan(*arrays), oracle(equation, *arrays))


def test_a_result_that_cannot_fit_and_a_job_that_cannot_finish_are_refused(budget):
    with pytest.raises(zxcontract.BudgetError, match="memory budget"):
        zxcontract.contract("a,b,c->abc", *[np.ones(200)] * 3, **budget(8))
    with pytest.raises(zxcontract.BudgetError, match="result of shape"):
        zxcontract.einsum("a,b,c->abc", *[np.ones(10**5)] * 3)
    with pytest.raises(zxcontract.BudgetError, match="time limit"):
        zxcontract.contract(TETRAHEDRON, *[np.broadcast_to(1.0, (500,) * 3)] * 4, time_limit=5, optimize="minpair")


def test_a_search_that_runs_out_of_time_quotes_its_first_order(monkeypatch):
    def too_slow(*arguments):
        raise TimeoutError

    monkeypatch.setattr("zxcontract.planning.contraction_routes.searched_program", too_slow)
    monkeypatch.setattr("zxcontract.planning.contraction_routes._EXPLAINING_SECONDS", math.inf)
    with pytest.raises(zxcontract.BudgetError, match=r"during the search.*projected to take .*e\+\d+ multiplications"):
        zxcontract.contract(TETRAHEDRON, *tetrahedron(10), time_limit=60)


def test_a_tree_that_fixes_an_index_is_refused():
    cotengra = pytest.importorskip("cotengra")
    tree = cotengra.ContractionTree.from_path(["ab", "bc", "ca"], "", dict.fromkeys("abc", 2), path=[(0, 1)] * 2)
    with pytest.raises(zxcontract.InputError, match="fixes the value of index 'b'"):
        zxcontract.contract("ab,bc,ca->", *[np.ones((2, 2))] * 3, optimize=tree.remove_ind("b", project=0))


def test_a_repeated_equation_is_not_searched_again(monkeypatch):
    searches, find_order = [], fitting.find_order
    monkeypatch.setattr(fitting, "_remembered", {})
    monkeypatch.setattr(fitting, "_MOST_REMEMBERED", 3)
    monkeypatch.setattr(fitting, "find_order", lambda *a, **k: searches.append(k["seed"]) or find_order(*a, **k))
    for function in (zxcontract.einsum, zxcontract.contract, zxcontract.einsum):
        function(TETRAHEDRON, *tetrahedron(3))
    for seed in (1, 2, 3, 3, 0):
        zxcontract.contract(TETRAHEDRON, *tetrahedron(3), seed=seed)
    assert searches == [0, 1, 2, 3, 0]


def sliced_tree(equation, arrays, labels):
    import cotengra

    inputs, output = equation.split("->")
    sizes = dict.fromkeys(inputs.replace(",", ""), len(arrays[0]))
    tree = cotengra.ContractionTree.from_path(inputs.split(","), output, sizes, path=[(0, 1)] * (len(arrays) - 1))
    for label in labels:
        tree.remove_ind_(label)
    return tree


@pytest.mark.parametrize("dtype", [np.float32, complex, np.int8, bool])
def test_a_checkpoint_resumes_only_its_own_arrays(monkeypatch, tmp_path, dtype):
    equation, done, run_piece = TETRAHEDRON + "fad", [], contraction_job.ContractionJob.run_piece

    def interrupted_once(job, group, index, device):
        done.append((group, index))
        if len(done) == 5:
            raise KeyboardInterrupt
        return run_piece(job, group, index, device)

    monkeypatch.setattr(contraction_job, "_PIECE_SECONDS", 1e-12)
    monkeypatch.setattr(contraction_job, "_CONSTANTS_A_PIECE", 0)
    monkeypatch.setattr(contraction_job.ContractionJob, "run_piece", interrupted_once)
    arrays, others = tetrahedron(3, dtype), tetrahedron(3, dtype, seed=1)
    with pytest.raises(KeyboardInterrupt):
        zxcontract.contract(equation, *arrays, optimize=sliced_tree(equation, arrays, "ab"), checkpoint=tmp_path)
    another_order = {"optimize": sliced_tree(equation, arrays, "e"), "checkpoint": tmp_path}
    assert_same(zxcontract.contract(equation, *arrays, **another_order), np.einsum(equation, *arrays))
    assert len(done) == 9 + 1
    assert_same(zxcontract.contract(equation, *others, **another_order), np.einsum(equation, *others))


def test_pieces_keep_their_exponents_beside_a_nan(monkeypatch):
    monkeypatch.setattr(contraction_job, "_PIECE_SECONDS", 1e-12)
    arrays = [np.array([[np.nan, 1.0], [1e200, 3e200]]), np.full((2, 2), 1e200), np.full((2, 2), 1e-300)]
    result = zxcontract.contract("ij,ij,ij->i", *arrays, optimize=sliced_tree("ij,ij,ij->i", arrays, "j"))
    np.testing.assert_allclose(result, [np.nan, 4e100])


def test_slices_run_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    equation, arrays = TETRAHEDRON + "ca", tetrahedron(4, complex)
    settings = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster, distributed.Client(cluster) as client:
        result = zxcontract.contract(equation, *arrays, optimize=sliced_tree(equation, arrays, "ab"), client=client)
    assert_same(result, np.einsum(equation, *arrays))


def test_single_precision_is_honoured():
    arrays = list(np.random.default_rng(2).uniform(1, 2, (4, 6, 6, 6)) * 1e50)
    result = zxcontract.contract(TETRAHEDRON, *arrays, precision="single")
    assert result.dtype == float and 1e-12 < abs(result / oracle(TETRAHEDRON, *arrays) - 1) < 1e-5


def test_the_partition_function_of_a_ring_that_overflows_on_the_way():
    count, transfer = 400, np.array([[50.0, 1.0], [1.0, 50.0]])
    terms = [item for site in range(count) for item in (transfer, [site, (site + 1) % count])]
    scale = [item for _ in range(4) for item in (51.0 ** (-count / 4), [])]
    assert math.isclose(zxcontract.contract(*terms, *scale, []), 1 + (49 / 51) ** count, rel_tol=1e-11)
