"""Generated programs for the simulator, against Cirq's own simulators."""

from collections import Counter

import cirq
import numpy as np
import pytest

import zxcontract
from tests.plugins.cirq import programs
from tests.plugins.generated import SEEDS, Dice, assert_slopes
from tests.plugins.shots import assert_alike
from zxcontract.plugins.cirq import Simulator
from zxcontract.toolkit import read_circuit

OURS = Simulator(threads=1)  # one for all programs, so that a plan kept for one is offered to others
THEIRS = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)


def qubit_order(dice, qubits):
    return dice.shuffled([*qubits, cirq.NamedQubit("idle")] if dice.chance(0.3) else qubits)


def check_unitary_program(dice):
    writer = programs.Writer(dice, dice.randint(0, 2))
    circuit = writer.circuit([writer.unitary_operation() for _ in range(dice.randint(0, 6))])
    sweep, order = writer.sweep(), qubit_order(dice, writer.qubits)
    states = dice.shuffled(range(2 ** len(order)))
    found, expected = (one.compute_amplitudes_sweep(circuit, states, sweep, order) for one in (OURS, THEIRS))
    np.testing.assert_allclose(found, expected, atol=1e-7)
    observables = [programs.observable(dice, order) for _ in range(dice.randint(1, 2))]
    product = cirq.ProductState({qubit: dice.choice([cirq.KET_ONE, cirq.KET_PLUS, cirq.KET_IMAG]) for qubit in order})
    start = dice.choice([None, states[0], [dice.randrange(2) for _ in order]])
    start = product if order == sorted(order) and dice.chance(0.5) else start
    question = circuit, observables, sweep, order, start
    found, expected = (one.simulate_expectation_values_sweep(*question) for one in (OURS, THEIRS))
    np.testing.assert_allclose(found, expected, atol=1e-7)
    if names := read_circuit(circuit).parameters:
        observable, at = programs.observable(dice, writer.qubits), dice.angles(len(names))

        def energy(values):
            return THEIRS.simulate_expectation_values(circuit, observable, dict(zip(names, values, strict=True)))[0]

        assert_slopes(zxcontract.gradient(circuit, observable, at, threads=1), energy, at)


def check_mixed_program(dice):
    writer = programs.Writer(dice, dice.randint(0, 1))
    noise = writer.channel() if dice.chance(0.3) else None
    writer.qubits = writer.qubits[: 2 if noise else 3]  # so that the branches are few
    length = dice.randint(1, 1 if noise else 5)
    operations = [writer.place(writer.channel() if dice.chance(0.4) else writer.gate()) for _ in range(length)]
    circuit, order = writer.circuit(operations), qubit_order(dice, writer.qubits)
    if dice.chance(0.2):
        circuit = cirq.Circuit(cirq.reset(writer.qubits[0])) + circuit
    resolver = next(iter(cirq.to_resolvers(writer.sweep())))
    observable, start = programs.observable(dice, order), dice.choice([0, dice.randrange(2 ** len(order))])
    # Cirq's simulators would apply a model to two parts of the circuit in turn, each with its own moments.
    noisy = cirq.resolve_parameters(circuit, resolver).unfreeze().with_noise(noise)
    exact = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    expected = exact.simulate_expectation_values(noisy, observable, None, order, start)
    found = Simulator(noise=noise, threads=1).simulate_expectation_values(circuit, observable, resolver, order, start)
    np.testing.assert_allclose(found, expected, atol=1e-7)


class Branches:
    """Stands in for Cirq's random generator, and so leads its simulator through each branch of a circuit in turn."""

    def __init__(self):
        self._waiting = [((), 1.0)]

    def __iter__(self):
        while self._waiting:
            self._forced, self.chance = self._waiting.pop()
            self._taken = ()
            yield self

    def choice(self, among, size=None, p=None):
        if len(self._taken) < len(self._forced):
            outcome = self._forced[len(self._taken)]
        else:
            outcome, *others = np.flatnonzero(np.array(p) > 1e-12).tolist()
            self._waiting += [((*self._taken, other), self.chance * p[other]) for other in others]
            self.chance *= p[outcome]
        self._taken += (outcome,)
        return outcome


def check_dynamic_program(dice):
    writer = programs.Writer(dice, dice.randint(0, 1))
    writer.qubits = writer.qubits[:3]
    operations = [writer.dynamic_operation() for _ in range(dice.randint(0, 4))]
    circuit, sweep = writer.circuit([*operations, writer.measurement()]), writer.sweep()
    results = Simulator(seed=dice.seed_for_library(), threads=1).run_sweep(circuit, sweep, dice.choice([2000, 2e3]))
    assert [result.params for result in results] == list(cirq.to_resolvers(sweep))
    records, chances = results[-1].records, Counter()
    # Cirq's density matrices measure a product of Paulis wrongly, but its decomposition rightly.
    steps = [
        cirq.decompose_once(step) if isinstance(step.gate, cirq.PauliMeasurementGate) else step
        for step in cirq.resolve_parameters(circuit, results[-1].params).all_operations()
    ]
    for branch in Branches():
        state = cirq.DensityMatrixSimulationState(qubits=writer.qubits, prng=branch, dtype=np.complex128)
        for operation in cirq.flatten_to_ops(steps):
            cirq.act_on(operation, state)
        theirs = {str(key): bits for key, bits in state.classical_data.records.items()}
        assert {key: np.shape(bits) for key, bits in theirs.items()} == {k: v.shape[1:] for k, v in records.items()}
        chances[bytes(bit for key in sorted(theirs) for bits in theirs[key] for bit in bits)] += 1e9 * branch.chance
    rows = np.hstack([records[key].reshape(2000, -1) for key in sorted(records)])
    assert_alike(Counter(map(bytes, rows)), chances)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_program(seed):
    [check_unitary_program, check_mixed_program, check_dynamic_program][seed % 3](Dice(seed))
