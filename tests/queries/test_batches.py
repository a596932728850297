import itertools
import random

import numpy as np
import pytest

import zxcontract
from tests import oracle, samples
from zxcontract.layouts.budget import Budget
from zxcontract.layouts.layout import Layout
from zxcontract.queries import batches

METHODS = [{}, {"method": "direct"}, {"method": "partition", "parts": 3}, {"method": "naive", "parts": 2}]


@pytest.fixture(params=["parameters", "table", "apart"])
def way(request, monkeypatch):
    """Makes the other ways look dear, and checks that this one was taken."""
    taken = []
    for name in ("_by_parameters", "_looked_up"):
        original = getattr(batches, name)
        monkeypatch.setattr(batches, name, lambda *given, name=name, run=original: taken.append(name) or run(*given))
    monkeypatch.setattr(batches, "preparation_seconds", lambda circuit: -1e3 if request.param == "apart" else 1e3)
    monkeypatch.setattr(batches, "table_seconds", lambda *_: 0 if request.param == "table" else np.inf)
    if request.param == "table":
        monkeypatch.setattr(batches.Draft, "seconds", property(lambda self: len(self.layout.values)))
    yield
    assert set(taken) == {"parameters": {"_by_parameters"}, "table": {"_looked_up"}, "apart": set()}[request.param]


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
    monkeypatch.setattr(batches, "_STREAM_SECONDS", 0)
    monkeypatch.setattr(batches, "preparation_seconds", lambda circuit: 1e3)
    monkeypatch.setattr(batches, "table_seconds", lambda *_: np.inf)
    circuit, outputs = samples.random_circuit(1, 5, 80), [format(bits, "05b") for bits in range(9)]
    blocks = [
        rows.values()
        for rows, _ in batches.answer_batch(circuit, "+" * 5, outputs, batches.Options({"threads": 2}), True)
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
    patiences, plan = [], Layout.plan
    monkeypatch.setattr(Layout, "plan", lambda *given: patiences.append(given[-1]) or plan(*given))
    monkeypatch.setattr(batches.Draft, "_good_enough", lambda self: None)
    monkeypatch.setattr(batches, "preparation_seconds", lambda circuit: 1e3)
    zxcontract.amplitudes(samples.random_circuit(0, 6, 70), ["010101", "110100", "000111"])
    assert [patience for patience in patiences if patience > 1] == [Budget.patience]
