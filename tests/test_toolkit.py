import copy
import doctest
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import zxcontract
from zxcontract import toolkit
from zxcontract.planning.plan_cache import MOST_BYTES
from zxcontract.toolkit import PlanCache


@dataclass(eq=False)
class Sized:
    nbytes: int


@pytest.mark.parametrize("name", toolkit.__all__)
def test_each_name_is_in_the_manual_and_its_examples_run(name):
    assert f"`{name}" in (Path(__file__).parents[1] / "docs" / "plugins.md").read_text()
    for examples in doctest.DocTestFinder().find(getattr(toolkit, name), name, globs=vars(toolkit) | globals()):
        assert not doctest.DocTestRunner().run(examples).failed


def test_a_circuit_names_its_bits_and_stays_what_it_is_when_bound():
    circuit = toolkit.read_circuit(
        "OPENQASM 3; input float t; qubit[3] q; bit[3] c; U(t, 0, 0) q[2]; c[2] = measure q[0]; c[2] = measure q[2];"
    ).bound([3.141592653589793])
    assert (circuit.parameters, circuit.record, circuit.measured_qubits) == ((), (2,), {0, 2})
    assert zxcontract.sample(circuit, 4) == {"1": 4}


def test_all_shares_have_one_bound_and_the_least_recently_used_plan_goes():
    first, second, plan = PlanCache(), PlanCache(), Sized(MOST_BYTES * 3 // 10)
    first.put("a", plan), second.put("a", plan), first.put("b", plan)
    first.put("a", first.take("a"))
    first.put("c", plan), second.put("huge", Sized(MOST_BYTES))
    assert [second.take("a"), second.take("huge")] == [None, None]
    assert [first.take(key) for key in "abca"] == [plan, plan, plan, None]


def test_a_key_counts_too():
    cache, key = PlanCache(), (("Z" * (MOST_BYTES >> 8),) * 256,)
    cache.put(key, Sized(0))
    assert cache.take(key) is None


def test_plans_are_not_copied_and_go_with_their_share():
    cache, plan = PlanCache(), Sized(1)
    cache.put("a", plan)
    assert [one.take("a") for one in (copy.deepcopy(cache), pickle.loads(pickle.dumps(cache)))] == [None, None]
    alive = weakref.ref(plan)
    del cache, plan
    assert alive() is None


def test_threads_keep_the_bound():
    caches = [PlanCache() for _ in range(4)]

    def fill(cache):
        for key in range(500):
            cache.put(key % 50, cache.take(key % 50) or Sized(MOST_BYTES // 10))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fill, caches))
    assert sum(cache.take(key) is not None for cache in caches for key in range(50)) == 9


def test_a_builder_s_blocks_act_as_their_matrices():
    builder, matrix = toolkit.CircuitBuilder(2), np.array([[0.6, 0.8j], [-0.8, 0.6j]])
    builder.pauli_rotation("YI", [0, 1], 2 * builder.parameter("t"))
    with builder.controlled([0], [0]), builder.inverted():
        builder.unitary(matrix, [1])
    expected = np.array([*np.cos(0.4) * matrix[0].conj(), np.sin(0.4), 0])
    circuit = builder.finish()
    assert np.allclose(np.ravel(zxcontract.amplitudes(circuit.bound([0.4]), "..")), expected)
    assert np.allclose(toolkit.marginal_probabilities(circuit, "??", values=[0.4]), abs(expected) ** 2)


def test_a_condition_reads_its_first_bit_as_the_highest():
    builder = toolkit.CircuitBuilder(3, 3)
    for qubit in (0, 1):
        builder.gate("h", [qubit]), builder.measure(qubit, qubit)
    with builder.condition([0, 1], [True, True, False, True]):
        builder.gate("x", [2])
    builder.measure(2, 2)
    assert set(zxcontract.sample(builder.finish(), 200, seed=1)) == {"001", "011", "100", "111"}


def measure_under_control(builder):
    with builder.controlled([0], [1]):
        builder.measure(1, 0)


def finish_in_a_block(builder):
    with builder.inverted():
        builder.finish()


@pytest.mark.parametrize(
    "misuse",
    [
        lambda builder: builder.gate("nothing", [0]),
        lambda builder: builder.gate("x", [2]),
        lambda builder: builder.measure(0, 1),
        lambda builder: builder.pauli_rotation("Q", [0], 1.0),
        lambda builder: builder.gate("rx", [0], [toolkit.CircuitBuilder(1).parameter("t")]),
        measure_under_control,
        finish_in_a_block,
    ],
)
def test_a_builder_refuses_and_then_gives_no_circuit(misuse):
    builder = toolkit.CircuitBuilder(2, 1)
    with pytest.raises(zxcontract.InputError):
        misuse(builder)
    with pytest.raises(zxcontract.InputError, match="has refused"):
        builder.finish()


@pytest.mark.parametrize("string", [((0, "X"), (0, "Z")), ((-1, "X"),), ((2, "X"),), ((0, "Q"),)])
def test_bad_strings_are_refused(string):
    with pytest.raises(zxcontract.InputError):
        toolkit.observable_from_terms({string: 1}, 2)


def test_an_observable_for_another_width_is_refused():
    with pytest.raises(zxcontract.InputError, match="for 5 qubits, but the circuit has 2"):
        zxcontract.expectation("qreg q[2];", toolkit.observable_from_terms({((4, "Z"),): 1.0}, 5))
