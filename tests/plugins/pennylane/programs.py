"""Seeded whole programs. Each is a function of three numbers on a few wires, with a way to differentiate it."""

import random
from functools import partial

import numpy as np
import pennylane as qml

LABELS = ([0, 1, 2, 3], [3, 1, 0, 2], ["a", "b", "c", "d"], [7, "x", 0, "y"], [2, 5, 1, 9])
SPECIAL = (0.0, 0.0, np.pi, -np.pi, np.pi / 2, 2 * np.pi, 0.5, 1.0)
# Each way to differentiate, with its share of the programs. JAX compiles each new shape, so it is slow.
WAYS = {
    **{"autograd": 40, "device_vjp": 8, "adjoint": 4, "parameter-shift": 8, "max_diff=2": 5, "shots": 14},
    **{"torch": 12, "torch device_vjp": 3, "jax": 0.5, "jit": 0.4, "jax device_vjp": 0.3},
}
FIXED = ("Hadamard", "X", "Y", "S", "T", "SX", "CNOT", "CY", "CZ", "CH", "SWAP", "ISWAP", "ECR", "Toffoli", "CSWAP")
TURNING = (
    *("RX", "RY", "RZ", "PhaseShift", "Rot", "U2", "U3", "CRX", "CRY", "CRZ", "CRot", "ControlledPhaseShift"),
    *("CPhaseShift01", "IsingXX", "IsingXY", "IsingZZ", "PSWAP", "SingleExcitation", "SingleExcitationPlus"),
    *("FermionicSWAP", "DoubleExcitation", "DoubleExcitationMinus", "OrbitalRotation"),
)


class Program:
    """`body` makes the same random choices in every call."""

    def __init__(self, seed):
        self.seed, draw = seed, random.Random(seed)
        (self.way,) = draw.choices(list(WAYS), WAYS.values())
        self.wires = draw.choice(LABELS)[: draw.choice([2, 3, 3, 4])]
        self.is_short = self.way == "max_diff=2"  # whose runs grow with the square of the number of parameters
        if self.is_short:
            self.wires = self.wires[:2]
        self.device_wires = draw.choice([None, self.wires, self.wires[::-1], ["spare", *self.wires]])
        self.is_dynamic = draw.random() < 0.3
        self.batch = draw.choice([None] * 7 + [2])
        self.values = np.array([draw.choice(SPECIAL) if draw.random() < 0.5 else draw.uniform(-4, 4) for _ in "xyz"])

    def body(self, values, exactly=False, chance=False):
        """With `exactly`, shots give way to their probabilities. With `chance`, only that of the postselection."""
        writer = _Writer(self, values, exactly)
        writer.start()
        writer.gates()
        if self.is_dynamic:
            if (passed := writer.measure_midway(postselecting=not chance)) is not None and chance:
                return qml.expval(passed)
            writer.gates()
        return qml.expval(qml.Identity(self.wires[:1])) if chance else writer.measurements()


class _Writer:
    def __init__(self, program, values, exactly):
        self.program, self.values, self.exactly = program, values, exactly
        self.draw, self.numbers = random.Random(-1 - program.seed), np.random.default_rng(program.seed)
        self.outcomes = []

    def some(self, wires, least=1, most=4):
        return self.draw.sample(wires, self.draw.randint(least, min(most, len(wires))))

    def variable(self):
        first, second = self.draw.choices(range(3), k=2)
        value = self.values[first]
        return self.draw.choice([value, value, value, -0.5 * value, value + self.values[second]])

    def angle(self):
        if self.draw.random() < 0.7:
            return self.variable()
        return self.draw.choice([*SPECIAL, self.draw.uniform(-7, 7)])

    def angles(self, *shape):
        return qml.math.reshape(qml.math.stack([self.variable() for _ in range(np.prod(shape))]), shape)

    def constant(self, array):
        return qml.math.convert_like(np.asarray(array), self.values)

    def features(self, size, phase):
        """Never of norm 1, at which PennyLane leaves the normalisation, and so its derivative, out."""
        start = self.draw.choice([np.full(size, 2.0), 3 * np.eye(size)[-1], 2 + self.numbers.random(size)])
        slope = self.numbers.normal(size=size) * 0.1 * phase
        return self.constant(start) + self.constant(slope) * self.variable()

    def hermitian(self, qubits):
        matrix = self.numbers.normal(size=(2**qubits, 2**qubits, 2)) @ [1, 1j]
        return self.draw.choice([(matrix + matrix.conj().T) / 4] * 3 + [np.eye(2**qubits)])

    def word(self, wires):
        return qml.prod(*(self.draw.choice([qml.X, qml.Y, qml.Z])([wire]) for wire in self.some(wires, most=2)))

    def sum(self, wires, weight):
        """Its first two terms differ, as some templates want."""
        terms = [qml.X([wires[0]]) @ qml.Y([wires[-1]]) if len(wires) > 1 else qml.X(wires), qml.Z([wires[0]])]
        terms += [self.word(wires) for _ in range(self.draw.randint(0, 1))]
        weights = [weight() for _ in terms]
        if self.draw.randrange(2):
            return qml.Hamiltonian(weights, terms)
        return qml.sum(*map(qml.s_prod, weights, terms))  # qml.dot drops a weight of 1, and so its derivative

    def fixed_weight(self):
        return self.draw.choice([1.0, -0.5, 0.7])

    def start(self):
        wires, kind = self.some(self.program.wires, most=2), self.draw.randrange(9)
        if kind == 0:
            qml.BasisState(self.numbers.integers(2, size=len(wires)), wires)
        elif kind == 1:
            # Real, because autograd's derivative of a complex norm is wrong.
            qml.AmplitudeEmbedding(self.features(2 ** len(wires), 1), wires, normalize=True)
        elif kind == 2:
            features = self.features(2 ** len(wires), self.draw.choice([1, 1j]))
            norm = qml.math.sqrt(qml.math.sum(qml.math.real(features * qml.math.conj(features))))
            self.draw.choice([qml.StatePrep, qml.MottonenStatePreparation])(features / norm, wires)
        elif kind == 3:
            qml.Barrier(wires)
        for wire in self.some(self.program.wires, least=2):
            qml.Rot(*self.numbers.uniform(0.4, 2.6, 3), [wire])
        if self.program.batch:
            qml.RY(self.angles(self.program.batch), self.some(self.program.wires, most=1))

    def gates(self):
        most = 2 if self.program.is_dynamic else 3
        for _ in range(1 if self.program.is_short else self.draw.randint(1, most)):
            with qml.QueuingManager.stop_recording():
                gate = self.modified(self.program.wires)
            if self.outcomes and self.draw.random() < 0.6:
                first, last = self.outcomes[0], self.outcomes[-1]
                qml.ops.Conditional(self.draw.choice([first, first == 0, first + last == 1, first & last]), gate)
            else:
                qml.apply(gate)

    def modified(self, wires):
        kind = self.draw.randrange(10)
        if kind == 0:
            return qml.adjoint(self.modified(wires))
        if kind in (1, 2) and len(wires) > 1:
            control, *rest = self.draw.sample(wires, len(wires))
            base = self.modified(rest)
            control_of = qml.ops.Controlled if "QubitUnitary" in base.name else qml.ctrl  # which fails under autograd
            return control_of(base, [control], [self.draw.randrange(2)])
        if kind == 3:
            return qml.pow(self.named(wires), self.draw.choice([2, 3]))
        if kind == 4:
            return qml.prod(self.named(wires), self.named(wires))
        return self.draw.choice([self.named, self.named, self.from_matrix, self.exponential, self.template])(wires)

    def named(self, wires):
        kinds = [getattr(qml, name) for name in (*FIXED, *TURNING, *TURNING)]
        kind = self.draw.choice([kind for kind in kinds if kind.num_wires <= len(wires)])
        return kind(*(self.angle() for _ in range(kind.num_params)), wires=self.draw.sample(wires, kind.num_wires))

    def from_matrix(self, wires):
        wires = self.some(wires, most=1 if self.program.way in ("shots", "parameter-shift", "max_diff=2") else 2)
        kind = self.draw.randrange(4)
        if kind == 0:
            return qml.DiagonalQubitUnitary(qml.math.exp(1j * self.angles(2 ** len(wires))), wires)
        if kind == 1:
            return qml.SpecialUnitary(self.angles(3), wires[:1])
        energies, vectors = np.linalg.eigh(self.hermitian(len(wires)))
        time = self.variable() if kind == 2 else self.constant(1e-3)
        phases = qml.math.exp(-1j * time * self.constant(energies))
        return qml.QubitUnitary(self.constant(vectors + 0j) * phases @ self.constant(vectors.conj().T + 0j), wires)

    def exponential(self, wires):
        wires, kind = self.some(wires, most=2), self.draw.randrange(7)
        if kind == 0:
            return qml.evolve(self.word(wires), self.variable())
        if kind == 1:
            return qml.exp(self.word(wires), 1j * self.variable())
        if kind == 2:
            return qml.evolve(self.sum(wires, self.fixed_weight), self.variable())
        if kind == 3:
            return qml.evolve(self.sum(wires[:1], self.variable), 0.6)
        if kind == 4:
            return qml.TrotterProduct(self.sum(wires, self.fixed_weight), self.variable(), order=2)
        if kind == 5:
            return qml.ApproxTimeEvolution(self.sum(wires, self.fixed_weight), self.variable(), 1)
        return qml.PauliRot(self.variable(), "".join(self.draw.choices("IXYZ", k=len(wires))), wires)

    def template(self, wires):
        wires = self.some(wires, most=3)
        count = len(wires)
        makers = [
            lambda: qml.AngleEmbedding(self.angles(count), wires, rotation="Y"),
            lambda: qml.BasicEntanglerLayers(self.angles(1, count), wires),
            lambda: qml.StronglyEntanglingLayers(self.angles(1, 1, 3), wires[:1]),
            lambda: qml.MultiRZ(self.variable(), wires),
            lambda: qml.PCPhase(self.variable(), 1, wires),
            lambda: qml.GlobalPhase(self.variable(), wires),
            lambda: qml.QFT(wires),
        ]
        if count > 1:
            makers += [
                lambda: qml.Permute(wires[::-1], wires),
                lambda: qml.GroverOperator(wires),
                lambda: qml.FermionicSingleExcitation(self.variable(), wires),
                lambda: qml.ControlledSequence(qml.RX(self.variable(), wires[:1]), wires[1:]),
                lambda: qml.Select([qml.RY(self.variable(), wires[:1]), qml.X(wires[:1])], wires[1:2]),
            ]
        return self.draw.choice(makers)()

    def measure_midway(self, postselecting):
        """Returns whether the last outcome is the one to postselect, if any is."""
        wanted, wires = self.draw.choice([None, 0, 1]), self.some(self.program.wires, most=2)
        for wire in wires:
            postselect = wanted if wire == wires[-1] and postselecting else None
            self.outcomes.append(qml.measure([wire], self.draw.random() < 0.3, postselect))
            qml.Identity([wire])  # default.qubit skips the collapse of a wire that no gate follows on
        return None if wanted is None else 1 * (self.outcomes[-1] == wanted)

    def observable(self):
        wires, kind = self.some(self.program.wires, most=2), self.draw.randrange(8)
        if kind == 0:
            return qml.Hermitian(self.hermitian(len(wires)), wires)
        if kind == 1:
            return qml.Hermitian(self.constant(self.hermitian(1)) * (0.3 * self.variable()), wires[:1])
        if kind == 2:
            return qml.Projector(self.numbers.integers(2, size=len(wires)), wires)
        if kind == 3:
            return self.sum(wires, self.fixed_weight)
        if kind == 4:
            return self.sum(wires, lambda: 0.2 * self.variable())
        return qml.Hadamard(wires[:1]) if kind == 5 else self.word(wires)

    def measurements(self):
        program = self.program
        wires = partial(self.some, program.wires, most=2)
        makers = [
            *[lambda: qml.expval(self.observable())] * 3,
            lambda: qml.var(self.observable()),
            lambda: qml.probs(wires()),
            lambda: qml.probs(op=self.word(program.wires)),
        ]
        if self.outcomes:
            first, last = self.outcomes[0], self.outcomes[-1]
            makers += [
                lambda: qml.expval((first == 1) + (last == 0)),
                lambda: qml.var(2 * first - last),
                lambda: qml.probs(op=self.outcomes[::-1]),
            ]
        else:
            makers.append(qml.probs)
        if program.way != "shots":
            makers += [lambda: qml.purity(wires()), lambda: qml.density_matrix(wires())]
            if not self.outcomes:
                makers.append(qml.state)
            if program.way != "max_diff=2":  # the second derivative of an entropy is infinite at a pure state
                makers.append(lambda: qml.vn_entropy(wires(), self.draw.choice([None, 2])))
                makers.append(lambda: qml.mutual_info(*([wire] for wire in self.draw.sample(program.wires, 2))))
        elif not program.batch:
            makers.append(lambda: (qml.probs if self.exactly else self.shots)(wires=wires()))
        return tuple(maker() for maker in self.draw.choices(makers, k=self.draw.randint(1, 2)))

    def shots(self, wires):
        return (qml.sample if self.program.seed % 2 else qml.counts)(wires=wires)
