import itertools
import random

import numpy as np
import pytest

import zxcontract
from tests import oracle, samples
from zxcontract.diagram.outputs import symbols_of
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.layout import Layout
from zxcontract.planning import amplitude_routes, route
from zxcontract.planning.options import Options
from zxcontract.queries.amplitudes import answer_batch

METHODS = [{}, {"method": "direct"}, {"method": "partition", "parts": 3}, {"method": "naive", "parts": 2}]


@pytest.fixture(params=["parameters", "table", "apart"])
def way(request, monkeypatch):
    """Takes this route, and checks that there was a choice."""
    taken = []

    def chosen(routes):
        taken.extend(each for each in routes if each.name == request.param)
        return taken[-1]

    monkeypatch.setattr(route, "_fastest", chosen)
    yield
    assert {each.name for each in taken} == {request.param}


def expected_rows(circuit, outputs, input):
    state, rows = oracle.state_vector(circuit, input), []
    for output in outputs:
        filled = (output.replace(".", "{}").format(*bits) for bits in itertools.product("01", repeat=output.count(".")))
        rows.append([np.vdot(oracle.product_state(each, circuit.qubits), state) for each in filled])
    return np.array(rows)


@pytest.mark.parametrize("options", METHODS)
def test_every_way_with_every_method(options, way):
    for seed, letters in enumerate(
        (["01"] * 6, ["01", ".", "+-", "1", ".", "01"], ["0+-1", "01", "+", ".", "+-", "01"])
    ):
        rng, circuit = random.Random(seed), samples.random_circuit(seed, 6, 70, wide_gates=False)
        outputs = ["".join(map(rng.choice, letters)) for _ in range(7)]
        values, expected = (
            zxcontract.amplitudes(circuit, outputs, "+0-1++", **options),
            expected_rows(circuit, outputs, "+0-1++"),
        )
        samples.assert_close(values, expected if seed else expected[:, 0])


@pytest.mark.parametrize("options", METHODS)
def test_the_whole_state_of_several_components(options):
    halves = [samples.random_circuit(seed, 4, 170, any_angles=False, wide_gates=False) for seed in (1, 2)]
    operations = [
        (kind, angle, [2 * qubit + side for qubit in half.operands[start:end]])
        for side, half in enumerate(halves)
        for kind, angle, start, end in zip(half.kinds, half.angles, half.offsets, half.offsets[1:], strict=False)
    ]
    circuit = samples.circuit_of(8, operations)
    samples.assert_close(zxcontract.amplitudes(circuit, ".", **options), oracle.state_vector(circuit))


def test_a_streamed_batch_comes_in_order(monkeypatch):
    monkeypatch.setattr(amplitude_routes, "_STREAM_SECONDS", 0)
    monkeypatch.setattr(amplitude_routes, "preparation_seconds", lambda circuit: 1e3)
    monkeypatch.setattr(amplitude_routes, "table_seconds", lambda *_: np.inf)
    circuit, outputs = samples.random_circuit(1, 5, 80), [format(bits, "05b") for bits in range(9)]
    blocks = [
        rows.values() for rows, _ in answer_batch(circuit, "+" * 5, symbols_of(*outputs), Options({"threads": 2}), True)
    ]
    assert len(blocks) == 5
    samples.assert_close(np.concatenate(blocks), expected_rows(circuit, outputs, "+"))


def test_edge_cases():
    assert zxcontract.amplitudes("qreg q[2];", []).shape == (0,)
    assert zxcontract.amplitudes("qreg q[2]; x q[1];", iter(["01", "01", "10"])).tolist() == [1, 1, 0]
    with pytest.raises(zxcontract.InputError, match="output number 2 has 3 characters"):
        zxcontract.amplitudes("qreg q[2];", ["00", "000"])
    with pytest.raises(zxcontract.InputError, match="output number 2 leaves other qubits open"):
        zxcontract.amplitudes("qreg q[2];", ["0.", ".0"])
    with pytest.raises(zxcontract.BudgetError, match="60 open qubits"):
        zxcontract.amplitudes("qreg q[60];", ".")


def test_a_batch_is_searched_in_earnest_once(monkeypatch):
    searches, plan = [], Layout.plan
    monkeypatch.setattr(Layout, "plan", lambda *given: searches.append(given[-1]) or plan(*given))
    monkeypatch.setattr(amplitude_routes.Draft, "_good_enough", lambda self: None)
    monkeypatch.setattr(amplitude_routes, "preparation_seconds", lambda circuit: 1e3)
    zxcontract.amplitudes(samples.random_circuit(0, 6, 70), ["010101", "110100", "000111"])
    assert [seconds for seconds in searches if seconds > 1] == [Budget.search_seconds]


def test_outputs_may_be_integers_rows_or_our_own_records():
    circuit = samples.random_circuit(3, 10, 80)
    state, plan = oracle.state_vector(circuit), zxcontract.plan_samples(circuit)
    rows = plan.records(6, seed=1)
    numbers = rows @ (1 << np.arange(10)[::-1])
    forms = [numbers, numbers.tolist(), rows, rows.astype(int), rows.astype(np.uint8), list(rows), rows.tolist()]
    for outputs in [*forms, plan.records(6, seed=1, packed=True)]:
        samples.assert_close(zxcontract.amplitudes(circuit, outputs), state[numbers])
    for output in (numbers[0], rows[0]):
        samples.assert_close(zxcontract.amplitudes(circuit, output), state[numbers[:1]])
    assert zxcontract.amplitudes("qreg q[70]; x q[0];", [1 << 69, 1]).tolist() == [1, 0]
    assert zxcontract.amplitudes("qreg q[2]; x q[1];", range(2)).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ([0, 8], "number 2 is the integer 8"),
        (-1, "integer -1"),
        ([0, 1, 1], "one row of bits or 3 integers"),
        (np.array([[0, 1, 2]]), "has 2 for qubit 2"),
        (np.ones((2, 4), bool), "have 4 bits"),
        (np.array([[8]], np.uint8), "beyond"),
        ([[0, 1]], "each of the 3 qubits"),
        (np.array([1], np.uint8), "one packed record or 1 integers"),
        ([0.5], "not 0.5"),
        (0.5, "strings, integers or rows"),
    ],
)
def test_outputs_that_are_wrong_or_ambiguous(outputs, message):
    with pytest.raises(zxcontract.InputError, match=message):
        zxcontract.amplitudes("qreg q[3];", outputs)


def test_rows_that_may_be_records_in_another_order_give_a_warning():
    text = "qreg q[2]; creg c[2]; x q[0]; measure q[0] -> c[1]; measure q[1] -> c[0];"
    with pytest.warns(RuntimeWarning, match=r"records hold the qubits \[1, 0\]"):
        assert zxcontract.amplitudes(text, zxcontract.plan_samples(text).records(1)[:, [1, 0]]).tolist() == [1]


def test_outputs_that_cannot_fit_are_refused_before_they_are_read():
    with pytest.raises(zxcontract.BudgetError, match="outputs need"):
        zxcontract.amplitudes("qreg q[40];", range(2**40))
