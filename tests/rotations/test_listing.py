"""The list of rotations: long Pauli strings, and which angles count as Clifford."""

import math

import numpy as np
import pytest

import zxcontract
from zxcontract.circuits.read import read_circuit
from zxcontract.rotations.energy_program import clifford_gates

HEAD = 'OPENQASM 3; include "stdgates.inc"; input float t; '


def staircase_means(angles):
    """Of Z on each qubit and on each pair of neighbours, from a matrix product whose bonds carry the controls."""
    layers, qubits, _ = angles.shape
    carry = np.zeros((2, 2, 2, 2))  # out, in, left, right
    for value, left in np.ndindex(2, 2):
        carry[value ^ left, value, left, value ^ left] = 1
    sites = []
    for qubit in range(qubits):
        site = np.array([1, 0]).reshape(2, 1, 1)
        for theta, phi in angles[:, qubit] / 2:
            turn = np.diag(np.exp([-1j * phi, 1j * phi])) @ [
                [np.cos(theta), -np.sin(theta)],
                [np.sin(theta), np.cos(theta)],
            ]
            site = np.einsum("oilr,ij,jab->oalbr", carry, turn, site).reshape(2, 2 * site.shape[1], -1)
        sites.append([np.kron(matrix, matrix.conj()) for matrix in site])
    plain, signed = [zero + one for zero, one in sites], [zero - one for zero, one in sites]
    lefts, rights = [np.eye(4**layers)[0]], [np.ones(4**layers)]
    for first, last in zip(plain, plain[::-1], strict=True):
        lefts.append(lefts[-1] @ first)
        rights.insert(0, last @ rights[0])
    singles = [lefts[k] @ signed[k] @ rights[k + 1] for k in range(qubits)]
    pairs = [lefts[k] @ signed[k] @ signed[k + 1] @ rights[k + 2] for k in range(qubits - 1)]
    return np.real(singles + pairs)


@pytest.mark.parametrize("shuffled", [False, True])
def test_shots_of_a_staircase_whose_strings_span_the_chain(shuffled):
    qubits, shots, generator = 260, 3000, np.random.default_rng(4)
    angles = generator.uniform(-0.12, 0.12, (2, qubits, 2)) * [1, 25]
    angles[..., 0] += math.pi * generator.integers(2, size=(2, qubits))
    names = generator.permutation(qubits) if shuffled else np.arange(qubits)
    text = f"qreg q[{qubits}];"
    for layer in angles:
        text += "".join(f"ry({a}) q[{name}]; rz({b}) q[{name}];" for name, (a, b) in zip(names, layer, strict=True))
        text += "".join(f"cx q[{names[k]}], q[{names[k + 1]}];" for k in range(qubits - 1))
    signs = 1 - 2.0 * zxcontract.plan_samples(text, threads=1).records(shots, seed=1)[:, names]
    means = np.hstack([signs.mean(0), (signs[:, :-1] * signs[:, 1:]).mean(0)])
    expected = staircase_means(angles)
    assert abs(expected[-50:]).mean() > 0.2
    assert abs(means - expected).max() < 5 / math.sqrt(shots)


def test_which_angles_are_clifford():
    gates = {
        "p(t) q[0];": [(0, True), (math.pi / 2, True), (-101 * math.pi / 2, True), (1e-20, False), (1e17, False)],
        "cp(t) q[0], q[1];": [(math.pi, True), (math.pi / 2, False), (math.pi + 1e-13, False)],
        "ctrl(2) @ p(t) q[0], q[1], q[2];": [(2 * math.pi, True), (math.pi, False)],
    }
    for gate, cases in gates.items():
        circuit = read_circuit(f"{HEAD} qubit[3] q; {gate}", unbound=True)
        assert [(angle, clifford_gates(circuit.bound([angle]))[0]) for angle, _ in cases] == cases


@pytest.mark.parametrize("huge", [1e16, -3.7e11, 12345678.9, 1e300])
@pytest.mark.parametrize("gates", ["p(t) q; p(0.3) q;", "p(t + 0.3) q;", "p(0.1) q; p(t) q; p(0.2) q;"])
def test_a_huge_value_does_not_swamp_its_neighbour(gates, huge):
    text, unit = f"{HEAD} qubit q; h q; {gates}", np.exp(1j * huge) * np.exp(0.3j)
    assert zxcontract.amplitude(text + "h q;", values=[huge]) == pytest.approx((1 + unit) / 2, abs=1e-12)
    assert zxcontract.expectation(text, "X0", values=[huge]) == pytest.approx(unit.real, abs=1e-12)
    measured = text + "h q; bit b = measure q; if (b) z q;"
    assert zxcontract.expectation(measured, "Z0", values=[huge]) == pytest.approx(unit.real, abs=1e-12)


def test_a_huge_constant_or_factor_does_not_swamp_a_parameter():
    added = f"{HEAD} qubit q; x q; p(1e16 + t) q;"
    assert zxcontract.amplitude(added, output="1", values=[0.3]) == pytest.approx(np.exp(1e16j) * np.exp(0.3j))
    scaled = f"{HEAD} qubit q; rz(2e16 * t) q; rz(0.6 * t) q;"
    assert zxcontract.amplitude(scaled, values=[1]) == pytest.approx(np.exp(-1e16j) * np.exp(-0.3j))
