"""Mutated programs and random builder calls give a well-formed circuit or an InputError. Runs under sanitisers."""

import os
import random
import re
from contextlib import suppress

import numpy as np

from zxcontract import InputError
from zxcontract.circuits.circuit import Circuit, Op
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit
from zxcontract.circuits.synthesis.building import new_builder
from zxcontract.native._reader import standard_gates

ROUNDS = int(os.environ.get("ZXCONTRACT_FUZZ_ROUNDS", 6000))
GATE_LIST = "qreg q[3]; qreg r[12]; creg c[1]; h q[0]; cx q[1],r[11]; u2(pi/4, -1) r[2]; ccx q[0], q[1], r[0]; t q[2];"
PRODUCTS = "qubit[1] q; u3(-3*pi/8, 2/pi*1.5, 7) q[0]; p(0.1*3/7) q[0]; rz(6/2*pi/5) q[0];"
SEEDS = [
    GATE_LIST,
    """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; qreg r[3]; creg c[3]; opaque o(t) a; reset q;
    gate g(s, t) a, b { u3(s, -t^2, sin(pi/4)) a; cx a, b; barrier a; } gate rzz(t) a, b { cx a, b; rz(t) b; cx a, b; }
    g(1.5e-3, 2) q, r; rzz(.5) q[0], r[2]; ccx q[0], q[1], r; // comment
    measure q -> c;""",
    """OPENQASM 3; const int[32] n = 0x4; qubit[n] q; bit[n] c; let a = q[0:1] ++ q[{3, 2}]; stretch d; float f = 1;
    gate g(t) x, y { ctrl @ ry(t) x, y; gphase(t / 2); for int i in [0:1] { h y; } } /* comment */
    for uint i in [n - 1:-1:1] { if (i % 2 == 1) cx a[i], a[i - 1]; else { f *= 2; negctrl @ inv @ rx(f) q[i], q[0]; } }
    ctrl(2) @ pow(2) @ g(π) q[0], q[1], q[2], q[-1]; box[1ns] { delay[d] q; } c[:1] = measure q[2:];""",
    """bit b; angle[4] t = tau / 3; gate mcx a, b { h b; cz a, b; h b; } mcx $0, $1;
    pow(1/2) @ swap $0, $3; pow(-0.3) @ dcx $1, $2; cu(t, 1, float(1 << 2), 0) $2, $0; b = measure $1;""",
    """OPENQASM 3; qubit[3] q; bit[3] c = "011"; uint[4] n = 1; angle[4] t; array[int[8], 2, 2] a = {{1, 2}, {3, 4}};
    def f(qubit[2] p, readonly array[int[8], #dim = 1] r) -> bit { h p; if (measure p[0]) return r[1][0]; return 0; }
    c[0] = measure q[2];
    while (c[0] && n < 9) { reset q; c[0] = f(q[0:1], a[1]); if (c == 2) break; n += popcount(c) << 1; }
    t = angle[4](n); rz(t / 2) q[c[1]]; switch (int(rotl(c, 1))) { case 1, 2 { x q; } default { if ((~c)[2]) end; } }
    for bit b in c { if (b || n % 3 == 1) continue; a[0, 1] **= 2; ry(sin(b) * sizeof(a)) q[2]; } c = measure q;""",
    """input float s; input array[angle, 2] w; qubit[2] q; bit[2] b; ms(s, w[1], 1) q[0], q[1]; gpi(s * w[0]) q[1];
    #pragma braket unitary([[0, 1im], [1.0, 0]]) q[0]
    #pragma braket noise amplitude_damping(0.1) q[1]
    measure_ff(1) q[0]; cc_prx(1, 2, 1) q[1];
    if (measure q[0]) {
    #pragma braket noise two_qubit_dephasing(0.2) q[1], q[0]
    } b = measure q;""",
    """OPENQASM 2.0; include "hqslib1.inc"; opaque delay_1(t) a; qreg q[2]; creg a[2]; creg b[3];
    U1q(1, 2) q[0]; ZZ q[0], q[1];
    measure q -> a; b = a + 5; b[0] = a[0] ^ b[1]; if (b >= 2) RZZ(1) q[1], q[0]; order2 q[0], q[1]; delay_1(3) q;""",
]
TOKEN = re.compile(r"\s+|\w+|.")
EXTRA_TOKENS = ["0", "-1", "1e308", "1e-320", "9" * 30, "2**62", "\0", '"', "/*", "#", "é", "q[0]", "{}", "[]", "()"]
VOCABULARY = sorted({*TOKEN.findall(" ".join(SEEDS)), *EXTRA_TOKENS, *standard_gates()})


def assert_well_formed(circuit):
    assert len(circuit.offsets) - 1 == len(circuit.angles) == len(circuit)
    assert circuit.offsets[-1] == len(circuit.operands)
    assert np.isfinite(circuit.angles).all()
    assert all(-1 <= qubit < circuit.qubits for qubit in circuit.measured)
    operands, offsets = circuit.operands.tolist(), circuit.offsets.tolist()
    assert all(0 <= qubit < circuit.qubits + circuit.events.ancillas for qubit in operands)
    for kind, start, end in zip(circuit.kinds.tolist(), offsets, offsets[1:], strict=False):
        count = len(set(operands[start:end]))
        assert count == end - start
        assert count == {Op.H: 1, Op.SWAP: 2}.get(kind, count)
        assert count or kind == Op.PHASE
    assert_events_well_formed(circuit)


def assert_events_well_formed(circuit):
    events, depth = circuit.events, 0
    assert (np.diff([0, *events.positions, len(circuit)]) >= 0).all()
    qubits, bits = [], events.record.tolist()
    for kind, operands in zip(events.kinds, np.split(events.operands, events.offsets[1:-1]), strict=False):
        depth += (kind in (Event.IF, Event.WHILE)) - int(kind == Event.END)
        assert depth >= 0
        if kind in (Event.MEASURE, Event.RESET):
            qubits.append(operands[0])
            bits += [bit for bit in operands[1:] if bit != -1]
        elif kind == Event.NOISE:
            for letter, target in zip(events.channels[operands[0]][1][0], operands[1:], strict=True):
                (bits if letter in "01" else qubits).append(target)
        else:
            bits += list(operands if kind == Event.AND else [*operands[:1], *operands[2:]])
    assert depth == 0
    assert all(0 <= qubit < circuit.qubits + events.ancillas for qubit in qubits)
    assert all(0 <= bit < events.bits for bit in bits)


def mutated(rng, seeds):
    tokens = TOKEN.findall(rng.choice(seeds))
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(tokens)), rng.randrange(len(tokens))
        numbers = [index for index, token in enumerate(tokens) if token.isdigit()]
        if numbers and rng.random() < 0.3:
            tokens[rng.choice(numbers)] = rng.choice([*EXTRA_TOKENS[:6], "1", "2", "3"])
        else:
            replacement = rng.choice([[], [rng.choice(VOCABULARY)], tokens[other : other + rng.randint(1, 12)]])
            tokens[at : at + rng.randint(0, 2)] = replacement
    text = bytearray("".join(tokens).encode())
    if rng.random() < 0.1:
        text[rng.randrange(len(text))] = rng.randrange(256)
    return bytes(text[: rng.randrange(len(text))] if rng.random() < 0.1 else text)


def test_mutated_programs():
    rng, accepted = random.Random(0), 0
    for seed in SEEDS:
        assert_well_formed(read_circuit(seed, dynamic=True, unbound=True))
    for _ in range(ROUNDS):
        with suppress(InputError):
            assert_well_formed(read_circuit(mutated(rng, SEEDS), dynamic=True, unbound=True))
            accepted += 1
    assert ROUNDS / 50 < accepted < ROUNDS / 2


def test_spacing_does_not_change_the_result():
    """A space before a square bracket takes a call off the reader's short cut for plain gate lists."""

    def outcome(text):
        try:
            circuit = read_circuit(text)
        except InputError:
            return None
        return circuit.kinds.tolist(), circuit.angles.tolist(), circuit.operands.tolist()

    rng = random.Random(1)
    for _ in range(ROUNDS // 5):
        text = mutated(rng, [GATE_LIST, PRODUCTS])
        assert outcome(text) == outcome(text.replace(b"[", b" ["))


def test_random_builder_calls():
    rng, gates = random.Random(0), list(standard_gates().items())

    def qubits(count):
        return rng.sample(range(5), count) if rng.random() < 0.9 else rng.choices([-1, 0, 0, 5, 2**40], k=count)

    def angle():
        return rng.choice([0.3, -2.0, 0.5, 0.0, np.pi, 3.0, 1e308, np.nan, np.inf])

    def add_gate(builder):
        name, (parameters, width) = rng.choice(gates)
        builder.gate(name, qubits(abs(width)), [angle() for _ in range(parameters)])

    calls = [
        *[add_gate] * 3,
        lambda builder: builder.open(),
        lambda builder: builder.close(),
        lambda builder: builder.invert(),
        lambda builder: builder.power(rng.choice([0.0, 2.0, -3.0, 1e308, np.nan])),
        lambda builder: builder.control(qubits(rng.randint(0, 2)), qubits(rng.randint(0, 1))),
        lambda builder: builder.pauli_rotation(rng.choice(["", "XY", "ZI"]), qubits(rng.choice([0, 2])), angle()),
        lambda builder: builder.measure(*qubits(2)),
        lambda builder: builder.reset(*qubits(1)),
        lambda builder: assert_well_formed(Circuit(*builder.finish())),
    ]
    for _ in range(ROUNDS // 20):
        builder = new_builder(5, 2)
        for call in rng.choices(calls, k=30):
            with suppress(InputError):
                call(builder)
