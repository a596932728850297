import copy
import doctest
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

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
