"""Generated programs for the backend and the primitives, against qiskit.quantum_info and Aer."""

from collections import Counter

import numpy as np
import pytest
from qiskit import quantum_info as qi

import zxcontract
from tests.plugins.generated import SEEDS, Dice, assert_slopes
from tests.plugins.shots import assert_alike
from zxcontract.plugins.qiskit import Backend, Estimator, Sampler
from zxcontract.toolkit import read_circuit

qiskit_aer = pytest.importorskip("qiskit_aer")
programs = pytest.importorskip("tests.plugins.qiskit.programs")

ESTIMATOR = Estimator(threads=1)  # one for all programs, so that a plan kept for one is offered to others


def aer(**options):
    return qiskit_aer.AerSimulator(fusion_enable=False, enable_truncation=False, max_parallel_threads=1, **options)


def our_counts(dice, circuit, rows, model=None):
    """For each row, from the backend or the sampler, as numbers over the bits that are in registers."""
    seed, shots = dice.seed_for_library(), dice.choice([4000, 4e3])
    if dice.chance(0.5):
        binds = dict(zip(circuit.parameters, rows.T, strict=True))
        options = {"shots": shots, "seed_simulator": seed, "memory": dice.chance(0.3), "max_parallel_threads": 1}
        result = Backend(noise_model=model).run(circuit, [binds], **options).result()
        found = [registers_only(circuit, result.data(row)["counts"]) for row in range(len(result.results))]
        return found if circuit.parameters else found * len(rows)
    data = Sampler(seed=seed, noise=model, threads=1).run([(circuit, rows, shots)]).result()[0].data
    numbers = np.zeros((len(rows), 4000), np.int64)
    for register in circuit.cregs:
        weights = [1 << circuit.find_bit(bit).index for bit in register]
        numbers += data[register.name].to_bool_array("little") @ weights
    return [Counter(row) for row in numbers.tolist()]


def registers_only(circuit, counts):
    mask, found = sum(1 << circuit.find_bit(bit).index for register in circuit.cregs for bit in register), Counter()
    for key, count in counts.items():
        found[int(key, 16) & mask] += count
    return found


def check_unitary_program(dice):
    writer = programs.Writer(dice, dice.randint(0, 3))
    circuit = writer.circuit
    for _ in range(dice.randint(0, 8)):
        writer.add_any_gate()
    circuit.global_phase = writer.angle()
    rows = dice.angles(dice.randint(1, 2), circuit.num_parameters)
    observables = [programs.observable(dice, circuit.num_qubits) for _ in range(dice.randint(1, 2))]
    states = [qi.Statevector(circuit.assign_parameters(row)) for row in rows]
    expected = [[state.expectation_value(one).real for state in states] for one in observables]
    found = ESTIMATOR.run([(circuit, [[one] for one in observables], rows)]).result()[0].data.evs
    np.testing.assert_allclose(found, expected, atol=1e-9)
    if circuit.parameters:
        gradient = zxcontract.gradient(circuit, observables[0], rows[0], threads=1)
        assert_slopes(
            gradient,
            lambda at: qi.Statevector(circuit.assign_parameters(at)).expectation_value(observables[0]),
            rows[0],
        )
    writer.add_classical_bits()
    start = len(circuit.data)
    writer.add_measurements()
    holds = {circuit.find_bit(one.clbits[0]).index: circuit.find_bit(one.qubits[0]).index for one in circuit[start:]}
    for state, counts in zip(states, our_counts(dice, circuit, rows), strict=True):
        chances = Counter()
        for basis, chance in enumerate(state.probabilities()):
            chances[hex(sum((basis >> qubit & 1) << bit for bit, qubit in holds.items()))] += 1e9 * chance
        assert_alike(counts, registers_only(circuit, chances))


def check_mixed_program(dice):
    """Resets, measurements and noise, on which the estimator is exact."""
    writer = programs.Writer(dice, dice.randint(0, 1))
    circuit = writer.circuit
    for qubit in circuit.qubits:
        circuit.u(*dice.angles(3), qubit)
    for _ in range(dice.randint(1, 5)):
        writer.add_aer_instruction()
    model = programs.noise_model(dice, circuit) if dice.chance(0.7) else None
    row, observable = dice.angles(circuit.num_parameters), programs.observable(dice, circuit.num_qubits)
    saving = circuit.assign_parameters(row)
    saving.save_density_matrix()
    state = aer(method="density_matrix", noise_model=model).run(saving, shots=1).result().data()["density_matrix"]
    if model is None:
        writer.add_classical_bits()
        writer.add_measurements()
        # The final measurements of a unitary circuit are ignored.
        for measurement in circuit.get_instructions("measure") if read_circuit(circuit).dynamic else ():
            dephasing = qi.Kraus([np.diag([1, 0]), np.diag([0, 1])])
            state = state.evolve(dephasing, [circuit.find_bit(measurement.qubits[0]).index])
    found = Estimator(noise=model, threads=1).run([(circuit, observable, row)]).result()[0].data.evs
    np.testing.assert_allclose(found, state.expectation_value(observable).real, atol=1e-8)


def check_dynamic_program(dice):
    writer = programs.Writer(dice, dice.randint(0, 1))
    circuit = writer.circuit
    writer.add_classical_bits()
    for qubit in circuit.qubits:
        circuit.ry(dice.angle(), qubit)
    if dice.chance(0.4):
        writer.add_initialize()
    writer.add_dynamic_block(dice.randint(1, 5))
    writer.add_measurements()
    circuit.measure(0, -1)  # Aer fails on an expression that reads a bit past the last one measured into
    model = programs.noise_model(dice, circuit) if dice.chance(0.5) else None
    circuit.reset(0)  # otherwise Aer gives a bit the readout errors of the measurements that were overwritten too
    rows = dice.angles(1, circuit.num_parameters)
    job = aer(method="statevector", noise_model=model).run(
        circuit.assign_parameters(rows[0]), shots=600, seed_simulator=1
    )
    assert_alike(our_counts(dice, circuit, rows, model)[0], registers_only(circuit, job.result().data()["counts"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_program(seed):
    [check_unitary_program, check_mixed_program, check_dynamic_program][seed % 3](Dice(seed))
