"""Random Qiskit circuits, observables and noise models."""

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit import quantum_info as qi
from qiskit.circuit import Clbit, Gate, Parameter, ParameterVector, Qubit, library
from qiskit.circuit.classical import expr
from qiskit_aer import noise

STANDARD = {
    name: gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.num_qubits
}
# Those that Aer runs without a transpiler, which would hide from us where its errors go.
_ON_ONE = ["id", "x", "y", "z", "h", "s", "sdg", "t", "sx", "sxdg", "rx", "ry", "rz", "p", "u", "r"]
IN_AER = [*_ON_ONE, "cx", "cy", "cz", "cp", "swap", "rzz", "rxx", "rzx", "ecr", "ccx"]


class Writer:
    """Adds random instructions to a circuit whose bits are spread over registers, in any order."""

    def __init__(self, dice, parameters=0):
        self.dice, self.circuit = dice, QuantumCircuit(metadata={"number": dice.random()})
        for name in dice.some(["q", "anc"]):
            self.circuit.add_register(QuantumRegister(dice.randint(1, 2), name))
        if dice.chance(0.3):
            self.circuit.add_bits([Qubit()])
        # Qiskit sorts parameters by name, but the elements of a vector by number.
        vector = ParameterVector("v", 11)
        self.parameters = dice.sample([*map(Parameter, "baθ"), vector[10], vector[2]], parameters)

    def add_classical_bits(self):
        for name in self.dice.some(["c", "syndrome", "b"]):
            self.circuit.add_register(ClassicalRegister(self.dice.choice([1, 2, 2, 3, 9]), name))
            if self.dice.chance(0.1):
                self.circuit.add_bits([Clbit()])

    def angle(self):
        dice = self.dice
        if not self.parameters or dice.chance(0.4):
            return dice.angle()
        first, second = dice.choice(self.parameters), dice.choice(self.parameters)
        return dice.choice([first, first, -first, 2 * first + 0.5, first * second, first.sin(), 1 - first / 3 + second])

    def place(self, operation):
        if operation.num_qubits <= self.circuit.num_qubits:
            self.circuit.append(operation, self.dice.sample(self.circuit.qubits, operation.num_qubits))

    def standard_gate(self, names, widest=None, **keywords):
        widest = widest or self.circuit.num_qubits
        gate = STANDARD[self.dice.choice([name for name in names if STANDARD[name].num_qubits <= widest])]
        return gate.base_class(*(self.angle() for _ in gate.params), **keywords)

    def add_any_gate(self):
        self.place(self.standard_gate(STANDARD) if self.dice.chance(0.6) else self._library_gate())

    def _library_gate(self):
        dice = self.dice
        width, seed = dice.randint(1, min(self.circuit.num_qubits, 3)), dice.seed_for_library()
        letters = "".join(dice.choices("IXYZ", k=width))
        makers = [
            lambda: library.QFTGate(width),
            lambda: library.UnitaryGate(qi.random_unitary(2 ** min(width, 2), seed)),
            lambda: library.DiagonalGate(np.exp(1j * dice.angles(2**width))),
            lambda: library.PermutationGate(dice.shuffled(range(width))),
            lambda: library.PauliGate(letters),
            lambda: library.PauliEvolutionGate(qi.SparsePauliOp([letters], [0.7]), self.angle()),
            lambda: library.StatePreparation("".join(dice.choices("01+-rl", k=width))),
            lambda: library.MCPhaseGate(self.angle(), width, ctrl_state=dice.randrange(2**width)),
            lambda: library.MCXGate(width, ctrl_state=dice.randrange(2**width)),
            lambda: library.UCRYGate(dice.angles(2).tolist()),
            lambda: library.GlobalPhaseGate(self.angle()),
            lambda: qi.random_clifford(width, seed).to_instruction(),
            lambda: self.standard_gate(_ON_ONE).control(1, ctrl_state=dice.randrange(2), annotated=dice.chance(0.5)),
            lambda: self.standard_gate(IN_AER).inverse(annotated=dice.chance(0.5)),
            lambda: library.SXGate().power(dice.choice([-1, 2, 0.5]), annotated=dice.chance(0.5)),
            lambda: self._bound(library.real_amplitudes(max(width, 2), reps=1)),
            lambda: self._bound(library.zz_feature_map(2, reps=1)),
        ]
        return dice.choice(makers)()

    def _bound(self, template):
        return template.assign_parameters([self.angle() for _ in template.parameters]).to_gate()

    def add_aer_instruction(self):
        dice, circuit, kind = self.dice, self.circuit, self.dice.random()
        label = dice.choice([None, None, None, "slow", "plain"])
        width, seed = dice.randint(1, min(circuit.num_qubits, 2)), dice.seed_for_library()
        if kind < 0.65:
            self.place(self.standard_gate(IN_AER, label=label))
        elif kind < 0.72:
            self.place(self.standard_gate(["cx", "cz", "cp", "ccx"], 3, label=label, ctrl_state=0))
        elif kind < 0.78:
            self.place(library.UnitaryGate(qi.random_unitary(2**width, seed), label=label))
        elif kind < 0.82:
            gate = dice.choice([library.DiagonalGate(np.exp(1j * dice.angles(2**width))), library.PauliGate("XY")])
            gate.label = label
            self.place(gate)
        elif kind < 0.88:
            circuit.reset(dice.choice(circuit.qubits))
        elif kind < 0.92:
            self.place(error(dice, width).to_instruction())
        else:
            circuit.delay(dice.randint(0, 9), dice.choice(circuit.qubits))

    def add_initialize(self):
        dice = self.dice
        qubits = dice.some(self.circuit.qubits)[:2]
        label = "".join(dice.choices("01+-rl", k=len(qubits)))
        vector = qi.random_statevector(2 ** len(qubits), dice.seed_for_library())
        self.circuit.initialize(dice.choice([label, dice.randrange(2 ** len(qubits)), vector]), qubits)

    def add_measurements(self):
        for qubit in self.dice.some(self.circuit.qubits):
            self.circuit.measure(qubit, self.dice.choice(self.circuit.clbits))

    def add_dynamic_block(self, length, depth=0):
        for _ in range(length):
            kind = self.dice.random()
            if kind < 0.2:
                self.add_measurements()
            elif kind < 0.45 and depth < 2:
                self._add_control_flow(depth + 1)
            else:
                self.add_aer_instruction()

    def _condition(self):
        dice, circuit = self.dice, self.circuit
        register, first, second = dice.choice(circuit.cregs), dice.choice(circuit.clbits), dice.choice(circuit.clbits)
        value = dice.randrange(min(2**register.size, 4))
        conditions = [(first, dice.randrange(2)), (register, value), expr.less_equal(register, value)]
        return dice.choice([*conditions, expr.logic_not(first), expr.logic_or(first, expr.logic_not(second))])

    def _add_control_flow(self, depth):
        dice, circuit, kind = self.dice, self.circuit, self.dice.random()
        if kind < 0.5:
            with circuit.if_test(self._condition()) as otherwise:
                self.add_dynamic_block(2, depth)
            if dice.chance(0.5):
                with otherwise:
                    self.add_dynamic_block(1, depth)
        elif kind < 0.65:
            with circuit.switch(dice.choice(circuit.cregs)) as case:
                for value in (dice.randrange(2), case.DEFAULT):
                    with case(value):
                        self.add_dynamic_block(1, depth)
        elif kind < 0.85:
            with circuit.for_loop(range(1, dice.randint(2, 4))) as number:
                circuit.rx(0.7 * number, dice.choice(circuit.qubits))
                self.add_dynamic_block(1, depth)
        else:
            coin, again = dice.choice(circuit.qubits), dice.choice(circuit.clbits)
            with circuit.while_loop((again, 1)):
                self.add_aer_instruction()
                circuit.reset(coin)
                circuit.ry(1.2, coin)
                circuit.measure(coin, again)


def observable(dice, qubits):
    labels = {"".join(dice.choices("IIXYZZ", k=qubits)) for _ in range(dice.randint(1, 3))}
    return qi.SparsePauliOp(sorted(labels), [dice.uniform(0.2, 2) * dice.choice([-1, 1]) for _ in labels])


def error(dice, qubits):
    """Strong, so that one in the wrong place shows."""
    if qubits > 1:
        return dice.choice([noise.depolarizing_error(0.3, qubits), error(dice, 1).tensor(error(dice, qubits - 1))])
    strength = dice.uniform(0.1, 0.4)
    makers = [
        lambda: noise.pauli_error([("X", strength), ("Y", 0.1), ("I", 0.9 - strength)]),
        lambda: noise.amplitude_damping_error(strength, dice.choice([0, 0.3])),
        lambda: noise.thermal_relaxation_error(1, dice.choice([0.5, 1.5]), strength),
        lambda: noise.reset_error(strength, 0.1),
        lambda: noise.coherent_unitary_error(qi.random_unitary(2, dice.seed_for_library()).data),
    ]
    return dice.choice(makers)()


def noise_model(dice, circuit):
    model, widths = noise.NoiseModel(), {name: STANDARD[name].num_qubits for name in IN_AER}
    names = sorted({*circuit.count_ops(), "x", "cx", "reset", "slow"} - {"quantum_channel"})
    for name in dice.sample(names, 3):
        width = widths.get(name, 1)
        if dice.chance(0.7):
            model.add_all_qubit_quantum_error(error(dice, width), name, warnings=False)
        if dice.chance(0.4) and width <= circuit.num_qubits:
            qubits = dice.sample(range(circuit.num_qubits), width)
            model.add_quantum_error(error(dice, width), name, qubits, warnings=False)
    if dice.chance(0.4):
        model.add_all_qubit_readout_error([[0.9, 0.1], [0.3, 0.7]])
    if dice.chance(0.3):
        model.add_readout_error([[0.7, 0.3], [0.05, 0.95]], [dice.randrange(circuit.num_qubits)], warnings=False)
    return model
