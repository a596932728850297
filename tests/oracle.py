"""A plain state-vector evaluator of Circuit, which shares no code with the package. Qubit 0 is leftmost."""

from functools import reduce

import numpy as np

from zxcontract.circuits.circuit import Op

_KETS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5, 0.5**0.5], "-": [0.5**0.5, -(0.5**0.5)]}


def product_state(state, qubits):
    """The vector of a string over 0 1 + -. One character stands for every qubit."""
    characters = state * qubits if len(state) == 1 else state
    assert len(characters) == qubits
    return reduce(np.kron, (_KETS[character] for character in characters), np.ones(1, complex))


def evolve(circuit, vectors):
    """The circuit applied to a vector, or to each column of a matrix."""
    state = np.array(vectors, complex)
    basis = np.arange(2**circuit.qubits)
    for index, (kind, angle) in enumerate(zip(circuit.kinds, circuit.angles, strict=True)):
        operands = circuit.operands[circuit.offsets[index] : circuit.offsets[index + 1]]
        bits = [1 << (circuit.qubits - 1 - int(qubit)) for qubit in operands]
        assert len(set(bits)) == len(bits)
        mask = sum(bits)
        ones = basis[basis & mask == mask]
        if kind == Op.H:
            zero, one = state[ones ^ mask], state[ones]
            state[ones ^ mask], state[ones] = (zero + one) * 0.5**0.5, (zero - one) * 0.5**0.5
        elif kind == Op.NOT:
            state[ones], state[ones ^ bits[-1]] = state[ones ^ bits[-1]], state[ones]
        elif kind == Op.SWAP:
            state[ones ^ bits[0]], state[ones ^ bits[1]] = state[ones ^ bits[1]], state[ones ^ bits[0]]
        elif kind == Op.PHASE:
            state[ones] *= np.exp(1j * angle)
        else:
            assert kind == Op.PARITY
            state[np.bitwise_count(basis & mask) % 2 == 1] *= np.exp(1j * angle)
    return state


def state_vector(circuit, input="0"):
    return evolve(circuit, product_state(input, circuit.qubits))


def amplitude(circuit, output="0", input="0"):
    return complex(np.vdot(product_state(output, circuit.qubits), state_vector(circuit, input)))


def unitary(circuit):
    return evolve(circuit, np.eye(2**circuit.qubits))
