"""Random Cirq circuits, sweeps, observables and noise models."""

import cirq
import numpy as np
import sympy

_QUBITS = [*cirq.LineQubit.range(-1, 11, 5), *cirq.GridQubit.rect(2, 1), *map(cirq.NamedQubit, ["a10", "a9", "b"])]
_POWERS = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CX, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCZ]


class Writer:
    def __init__(self, dice, symbols=0):
        self.dice, self.qubits = dice, dice.sample(_QUBITS, dice.randint(1, 4))
        self.symbols = list(map(sympy.Symbol, dice.sample(["t", "s", "x10", "x9"], symbols)))
        self._widths = {}  # of the keys that are measured so far

    def angle(self):
        dice = self.dice
        if not self.symbols or dice.chance(0.4):
            return dice.angle()
        first, second = dice.choice(self.symbols), dice.choice(self.symbols)
        return dice.choice(
            [first, first, -first, 2 * first + 0.5, first * second, sympy.sin(first), first / 3 + second]
        )

    def sweep(self):
        dice, points = self.dice, self.dice.randint(1, 2)
        columns = [cirq.Points(symbol.name, dice.angles(points).tolist()) for symbol in self.symbols]
        if not columns:
            return dice.choice([None, cirq.Points("unused", [1, 2])])
        return dice.choice([cirq.Zip(*columns), list(cirq.Zip(*columns)), cirq.Product(*columns[:1], *columns[1:])])

    def place(self, gate):
        if cirq.num_qubits(gate) > len(self.qubits):
            gate = cirq.ry(self.angle())
        return gate.on(*self.dice.sample(self.qubits, cirq.num_qubits(gate)))

    def gate(self):
        dice, angle = self.dice, self.angle
        width = dice.randint(1, 2)
        paulis = cirq.DensePauliString("".join(dice.choices("XYZ", k=width)), coefficient=dice.choice([1, -1]))
        makers = [
            *[lambda: dice.choice(_POWERS) ** dice.choice([1, 1, 0.5, -0.25, angle(), angle()])] * 8,
            *[lambda: dice.choice([cirq.rx, cirq.ry, cirq.rz])(angle())] * 3,
            lambda: cirq.XPowGate(exponent=angle(), global_shift=dice.choice([-0.5, 0.3])),
            lambda: cirq.FSimGate(angle(), angle()),
            lambda: cirq.PhasedXPowGate(phase_exponent=angle(), exponent=angle()),
            lambda: cirq.PhasedXZGate(x_exponent=angle(), z_exponent=angle(), axis_phase_exponent=angle()),
            lambda: cirq.PhasedISwapPowGate(phase_exponent=angle(), exponent=angle()),
            lambda: cirq.PhasedFSimGate(angle(), angle(), dice.angle()),
            lambda: cirq.DiagonalGate([angle() for _ in range(2**width)]),
            lambda: cirq.PauliStringPhasorGate(paulis, exponent_neg=angle()),
            lambda: cirq.PhaseGradientGate(num_qubits=width, exponent=angle()),
            lambda: cirq.MatrixGate(cirq.testing.random_unitary(2**width, random_state=dice.seed_for_library())),
            lambda: cirq.QuantumFourierTransformGate(width),
            lambda: cirq.QubitPermutationGate(dice.shuffled(range(3))),
            lambda: cirq.ParallelGate(cirq.Y ** angle(), 2),
            lambda: cirq.GlobalPhaseGate(self._phase()),
            lambda: paulis,
            lambda: cirq.CSWAP,
        ]
        gate = dice.choice(makers)()
        return gate.controlled(control_values=[dice.randrange(2)]) if dice.chance(0.2) else gate

    def _phase(self):
        angle = self.angle()
        return self.dice.choice([sympy.exp(sympy.I * angle), 1j**angle]) if cirq.is_parameterized(angle) else 1j**angle

    def unitary_operation(self):
        dice, operation = self.dice, self.place(self.gate())
        inner = cirq.FrozenCircuit(operation, self.place(self.gate()))
        # Cirq cannot resolve a PhasedFSimGate inside a subcircuit.
        if dice.chance(0.1) and "PhasedFSim" not in repr(inner):
            moved = dict(zip(self.qubits, dice.shuffled(self.qubits), strict=True))
            return cirq.CircuitOperation(inner, repetitions=dice.randint(0, 2)).transform_qubits(moved)
        return operation.with_tags("tag") if dice.chance(0.1) else operation

    def circuit(self, operations):
        """Every qubit is in it, and it is packed in one of several ways."""
        strategy = self.dice.choice([cirq.InsertStrategy.EARLIEST, cirq.InsertStrategy.NEW_THEN_INLINE])
        turns = [cirq.ry(self.dice.angle())(qubit) for qubit in self.qubits]
        circuit = cirq.Circuit(turns, operations, strategy=strategy)
        return circuit.freeze() if self.dice.chance(0.2) else circuit

    def channel(self):
        dice, strength = self.dice, self.dice.choice([0.0, 1.0, 0.2, 0.3, 0.45])
        channels = [cirq.bit_flip, cirq.phase_flip, cirq.amplitude_damp, cirq.phase_damp, cirq.depolarize]
        others = [cirq.generalized_amplitude_damp(0.7, strength), cirq.ResetChannel(), cirq.H.with_probability(0.3)]
        return dice.choice([*(channel(strength) for channel in channels), *others])

    def measurement(self):
        dice, key = self.dice, self.dice.choice("kmn")
        width = self._widths.setdefault(key, dice.randint(1, min(len(self.qubits), 2)))
        qubits = dice.sample(self.qubits, width)
        if width == 1 and dice.chance(0.2):
            paulis = _pauli_string(dice, dice.some(self.qubits))
            return cirq.measure_single_paulistring(dice.choice([1, -1]) * paulis, key=key)
        mask = tuple(dice.chance(0.3) for _ in range(dice.randint(0, width)))
        confusion = {(0,): np.array([[0.8, 0.2], [0.4, 0.6]])} if not any(mask) and dice.chance(0.2) else None
        return cirq.measure(*qubits, key=key, invert_mask=mask, confusion_map=confusion)

    def dynamic_operation(self):
        dice, kind = self.dice, self.dice.random()
        if kind < 0.3:
            return self.measurement()
        if kind < 0.6 and self._widths:
            key = dice.choice(sorted(self._widths))
            first = cirq.KeyCondition(cirq.MeasurementKey(key), index=0)
            masked = cirq.BitMaskKeyCondition(key, bitmask=1, target_value=0, equal_target=True)
            condition = dice.choice([key, first, masked, sympy.Symbol(key) > 1, sympy.Eq(sympy.Symbol(key), 1)])
            return self.place(dice.choice([cirq.X, cirq.H, cirq.CX])).with_classical_controls(condition)
        if kind < 0.7:
            inner = cirq.FrozenCircuit(self.place(cirq.X**0.4), cirq.measure(self.qubits[0], key="inner"))
            return cirq.CircuitOperation(inner, repetitions=2, use_repetition_ids=dice.chance(0.5))
        return self.place(self.channel()) if kind < 0.8 else self.place(self.gate())


def _pauli_string(dice, qubits):
    return cirq.PauliString({qubit: dice.choice([cirq.X, cirq.Y, cirq.Z]) for qubit in qubits})


def observable(dice, qubits):
    def term():
        return dice.uniform(-2, 2) * _pauli_string(dice, dice.some(qubits)[:2])

    return dice.choice([term(), term() + term(), term() + 0.5])
