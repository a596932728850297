"""The text format of qsim, of which that of GRCS is a part, with qsim's matrices."""

from __future__ import annotations

import math

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.lines import finite_number, line_label, numbered_lines, placed, quote, whole_number
from zxcontract.circuits.synthesis.building import builder_for_text
from zxcontract.circuits.synthesis.controls import controlled
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

# Each gate's number of qubits and of angles, and our gate with the same matrix, if there is one.
_GATES: dict[str, tuple[int, int, str | None]] = {
    **{name: (1, 0, name) for name in ("h", "x", "y", "z", "s", "t")},
    **{name: (1, 1, name) for name in ("rx", "ry", "rz")},
    "p": (0, 1, "gphase"),
    "id1": (1, 0, "id"),
    "x_1_2": (1, 0, "sx"),
    "y_1_2": (1, 0, None),
    "hz_1_2": (1, 0, None),
    "rxy": (1, 2, None),
    "id2": (2, 0, None),
    "cz": (2, 0, "cz"),
    "cx": (2, 0, "cx"),
    "cnot": (2, 0, "cx"),
    "sw": (2, 0, "swap"),
    "is": (2, 0, "iswap"),
    "cp": (2, 1, None),
    "fs": (2, 2, None),
}
_LARGEST_SUMMED_ANGLE = 100.0  # a larger one would round away the digits of another
_CLIFFORD_WITHIN = 1e-9  # only chooses between two exact forms


def is_qsim(first_line: str) -> bool:
    return first_line.partition("#")[0].strip().isdigit()


def read_qsim(text: bytes, path: str | None) -> Circuit:
    """Read UTF-8 text: the number of qubits, then lines of the form `time gate qubits angles`."""
    lines = numbered_lines(text)
    count = whole_number(next(lines)[1].partition("#")[0].strip(), "the number of qubits")
    reader = _QsimReader(builder := builder_for_text(count, path), count)
    with placed(builder, line_label(path)):
        for builder.position, line in lines:
            reader.add(line.partition("#")[0].split())
        for qubit in range(count):
            reader.release(qubit)
    return Circuit(*builder.finish())


def _is_clifford(angle: float) -> bool:
    return abs(math.remainder(angle, math.pi / 2)) < _CLIFFORD_WITHIN


class _QsimReader:
    def __init__(self, builder: Builder, count: int) -> None:
        self._has_measured = False
        self._builder = builder
        self._times = [-1] * count
        self._held = [0.0] * count  # the rz that each qubit is still owed, which an fSim gate may move

    def add(self, words: list[str]) -> None:
        time = whole_number(words[0], "a time at the start of the line")
        if len(words) < 2:
            raise InputError("expected a gate after the time")
        if words[1] == "m":
            self._measure(self._qubits(words[2:], time))
        elif words[1] == "c":
            at = next((at for at in range(2, len(words)) if not words[at].isdigit()), 2)
            if at == 2:
                raise InputError("'c' takes one or more control qubits, then a gate")
            controls = self._qubits(words[2:at], time)
            qubits, angles = self._operands(words[at], words[at + 1 :], time)
            self.release(*controls, *qubits)
            with controlled(self._builder, controls, [1] * len(controls)):
                self._add_gate(words[at], qubits, angles)
                self.release(*qubits)
        else:
            self._add_gate(words[1], *self._operands(words[1], words[2:], time))

    def release(self, *qubits: int) -> None:
        for qubit in qubits:
            if angle := self._held[qubit]:
                self._held[qubit] = 0.0
                self._builder.gate("rz", (qubit,), (angle,))

    def _operands(self, name: str, words: list[str], time: int) -> tuple[list[int], list[float]]:
        if name not in _GATES:
            raise InputError("a measurement cannot be controlled" if name == "m" else f"unknown gate {quote(name)}")
        qubits, angles, _ = _GATES[name]
        if len(words) != qubits + angles:
            raise InputError(f"'{name}' takes {qubits} qubits and {angles} angles, but has {len(words)} operands")
        return self._qubits(words[:qubits], time), [finite_number(word) for word in words[qubits:]]

    def _qubits(self, words: list[str], time: int) -> list[int]:
        qubits = []
        for word in words:
            qubit = whole_number(word, "a qubit")
            if qubit >= len(self._times):
                raise InputError(f"there is no qubit {qubit} among {len(self._times)}")
            if time <= self._times[qubit]:
                raise InputError(f"qubit {qubit} is used at time {time} after its use at time {self._times[qubit]}")
            self._times[qubit] = time
            qubits.append(qubit)
        return qubits

    def _measure(self, qubits: list[int]) -> None:
        if not qubits:
            raise InputError("'m' takes one or more qubits")
        self.release(*qubits)
        for qubit in qubits:
            self._builder.measure(qubit, bit := self._builder.new_bit())
            self._builder.report(bit)
        self._has_measured = True  # so that an rz on a measured qubit is seen on its own line

    def _add_gate(self, name: str, qubits: list[int], angles: list[float]) -> None:
        gate, held = self._builder.gate, self._held
        if name == "rz" and not self._has_measured and abs(held[qubits[0]]) + abs(angles[0]) < _LARGEST_SUMMED_ANGLE:
            held[qubits[0]] += angles[0]
        elif name == "fs":
            self._add_fsim(qubits, *angles)
        elif name == "hz_1_2":
            held[qubits[0]] -= math.pi / 4
            self._add_gate("x_1_2", qubits, [])
            held[qubits[0]] = math.pi / 4
        else:
            self.release(*qubits)
            if ours := _GATES[name][2]:
                gate(ours, qubits, angles)
            elif name == "y_1_2":
                gate("u2", qubits, (0, 0))
                gate("gphase", (), (math.pi / 4,))
            elif name == "rxy":
                gate("r", qubits, angles[::-1])
            else:  # qsim's cp turns the other way, and id2 not at all
                gate("cp", qubits, (-angles[0] if name == "cp" else 0,))

    def _add_fsim(self, qubits: list[int], theta: float, phi: float) -> None:
        """Equal rz on both qubits commute with the gate, so one of the two before it can join the phases after it."""
        first, second = qubits
        held = self._held
        moved = (
            0.0 if _is_clifford(held[first]) or _is_clifford(held[second]) or _is_clifford(phi / 2) else held[second]
        )
        held[first] -= moved
        held[second] -= moved
        self.release(first, second)
        self._builder.pauli_rotation("XX", qubits, theta)
        self._builder.pauli_rotation("YY", qubits, theta)
        self._builder.gate("cp", qubits, (-phi,))
        held[first] = held[second] = moved
