"""Checks that a quimb circuit's state is its gates applied to all zeros.

quimb keeps neither `psi0` nor options such as `dagger=True` with the gates. They show only in its tensor network.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from autoray import to_numpy
from quimb.tensor import Tensor

from zxcontract.circuits.synthesis.matrices import Matrix

_SAME_GATE_WITHIN = 1e-4  # quimb truncates a gate when it splits it
_SAME_STATE_WITHIN = {"complex64": 1e-4, "float32": 1e-4, "complex128": 1e-7, "float64": 1e-7}
_WIDEST_OVERLAP = 26  # in bits, unless the network already has a larger tensor


def starts_from_zeros(circuit: Any) -> bool:
    # A network of another shape fails at some lookup or reshaping, in our code or in quimb's.
    with suppress(ValueError, KeyError):
        if _has_a_tensor_for_each_gate(circuit):
            return True
    with suppress(ValueError, KeyError, TypeError):
        return _is_undone_by_its_gates(circuit)
    return False


def matrix_of(gate: Any) -> Matrix:
    array = gate.array
    return np.reshape(to_numpy(array.data if gate.parametrize else array), (2 ** len(gate.qubits), -1))


def _has_a_tensor_for_each_gate(circuit: Any) -> bool:
    """Peels the gates off from the last, without arithmetic on the state."""
    network = circuit._psi
    left = dict(network.tensor_map)
    wires = [network.site_ind(qubit) for qubit in range(circuit.N)]

    def take(indices: list[str]) -> list[Any]:
        return [
            left.pop(key) for key in sorted({key for one in indices for key in network.ind_map[one] if key in left})
        ]

    for gate in reversed(circuit.gates):
        qubits = [*(gate.controls or ()), *gate.qubits]
        outputs = [wires[qubit] for qubit in qubits]
        if gate.special and not gate.controls:
            inputs = {"SWAP": outputs[::-1], "IDEN": outputs}[gate.label]
        else:
            inputs = _inputs_of(take(outputs), outputs, None if gate.controls else matrix_of(gate))
        for qubit, index in zip(qubits, inputs, strict=True):
            wires[qubit] = index
    starts = [np.ravel(to_numpy(tensor.data)).tolist() for tensor in take(wires)]
    return not left and not network.exponent and starts == [[1, 0]] * circuit.N


def _inputs_of(tensors: list[Any], outputs: list[str], matrix: Matrix | None) -> list[str]:
    """The indices by which a gate's qubits enter its tensors. Raises ValueError if those are not the gate."""
    indices = [index for tensor in tensors for index in tensor.inds]
    partners: dict[str, str] = {}
    for tensor in tensors:
        entering = [index for index in tensor.inds if index not in outputs and indices.count(index) == 1]
        partners |= dict(zip([index for index in tensor.inds if index in outputs], entering, strict=True))
    inputs = [partners[index] for index in outputs]
    if matrix is None:  # quimb takes no options for a controlled gate
        return inputs
    whole = tensors[0] if len(tensors) == 1 else tensors[0] @ tensors[-1]
    for order in (inputs, inputs[::-1]):
        found = np.transpose(to_numpy(whole.data), [whole.inds.index(index) for index in outputs + order])
        if np.abs(found.reshape(matrix.shape) - matrix).max() < _SAME_GATE_WITHIN:
            return order
    raise ValueError("the tensors are not the gate")


def _is_undone_by_its_gates(circuit: Any) -> bool:
    """For a state that has absorbed gates. Undoing them takes about as long as quimb took to apply them."""
    undone = circuit.copy()
    for gate in reversed(circuit.gates):
        if gate.special:
            undone.apply_gate(gate)
        else:
            undone.apply_gate_raw(matrix_of(gate).conj().T, gate.qubits, controls=gate.controls)
    network = undone._psi
    widest = max(_WIDEST_OVERLAP, math.log2(max(tensor.size for tensor in network)))
    # The overlap with all zeros would miss a small error, which shows in it only squared.
    for qubit in range(circuit.N):
        probe = np.array([1, np.exp(1j * qubit**2) / math.sqrt(circuit.N)])
        network.add_tensor(Tensor(probe, [network.site_ind(qubit)]))
    tree = network.contraction_tree("greedy", output_inds=())
    if tree.contraction_width() > widest:
        return False
    overlap = complex(network.contract(all, optimize=tree, output_inds=()))
    return abs(overlap - 1) < _SAME_STATE_WITHIN[circuit._psi.dtype]
