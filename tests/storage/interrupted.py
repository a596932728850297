"""Jobs that release 0.2.0 began in version-2/shots-and-energies. It was stopped after two pieces of each."""

import numpy as np

import zxcontract

NOISY = "RX 0 1\nT 0 1\nCX 0 1\nDEPOLARIZE2(0.1) 0 1\nMX 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
ANSATZ = """OPENQASM 3; include "stdgates.inc"; input float a; input float b; qubit[2] q;
    ry(a * b) q[0]; rz(0.3) q[0]; cx q[0], q[1]; rx(2 * b + 4) q[1]; ry(-0.3) q[0];"""
VALUES = np.arange(10).reshape(5, 2) / 7


def measuring(qubit):
    return f"qreg q[2]; creg c[1]; x q[0]; measure q[{qubit}] -> c[0];"


def survivors(seed, **options):
    kept = zxcontract.plan_samples(NOISY, **options).survivors(40_000, seed)
    return [kept.kept, *kept.flips.tolist()]


def records(qubit, **options):
    return zxcontract.plan_samples(measuring(qubit), **options).records(2100, 1)


def energies(**options):
    return np.column_stack(zxcontract.plan_expectation(ANSATZ, "Z1 + 0.5 X0 Y1", **options).value_and_gradient(VALUES))


def gradient(**options):
    return zxcontract.gradient(ANSATZ, "X0", VALUES, **options)
