"""The reader of Stim's format, against Stim and against the dialect's matrices."""

import functools
import itertools
import random
from collections import Counter

import numpy as np
import pytest
import stim
from scipy.linalg import block_diag, expm

import zxcontract
from tests import oracle, tape_oracle
from tests.circuits import stim_oracle
from zxcontract.circuits.events import Event
from zxcontract.circuits.read import read_circuit

PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
FIELDS = ("kinds", "positions", "operands", "record", "detectors", "observables")


def read(source):
    return read_circuit(source, dynamic=True)


def matrix(text):
    circuit = read_circuit(text)
    return oracle.evolve(circuit, np.eye(2**circuit.qubits, dtype=complex))


def rotation(letters, half_turns):
    return expm(-0.5j * np.pi * half_turns * functools.reduce(np.kron, map(PAULIS.get, letters)))


def phased(letters, half_turns):
    return rotation(letters, half_turns) * np.exp(0.5j * np.pi * half_turns)


def contents(circuit):
    arrays = (circuit.kinds, circuit.angles, circuit.operands, *(getattr(circuit.events, name) for name in FIELDS))
    return circuit.qubits, [array.tolist() for array in arrays], circuit.events.channels


def assert_as_stim(text):
    shots = stim.Circuit(text).compile_sampler(seed=1).sample(20_000)
    stim_oracle.assert_drawn_from(tape_oracle.distribution(read(text)), stim_oracle.counted(shots))


def test_unitary_gates_have_stims_matrices_with_their_phases():
    for name in stim_oracle.NAMES:
        gate = stim.gate_data(name)
        if gate.is_unitary and not gate.takes_pauli_targets:
            # Stim's first qubit is the least significant.
            found = matrix(f"{name} {'1 0' if gate.is_two_qubit_gate else '0'}")
            np.testing.assert_allclose(found, gate.unitary_matrix, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", [name for name in stim_oracle.NAMES if not stim.gate_data(name).is_unitary])
def test_other_instructions_give_stims_statistics(name):
    for seed in range(2):
        assert_as_stim(stim_oracle.circuit_around(name, seed))


@pytest.mark.parametrize(
    "text",
    [
        *(f"RX 0\nR{basis} 1\nM(0.1) !0\n{gate}\nM{basis} 1"
          for gate in ("CX rec[-1] 1", "CY rec[-1] 1", "CZ rec[-1] 1", "CZ 1 rec[-1]", "XCZ 1 rec[-1]", "YCZ 1 rec[-1]")
          for basis in "XZ"),
        "X 0\nM 0 0\nCX sweep[3] 0\nCZ rec[-1] rec[-2] sweep[0] rec[-1]\nM 0",
        "H 0\nCX 0 1\nMPP X0*Y1*Y0*X1 X0*Z0*X1*Z1 Z0*Z0 !X1*X1 Y0 * Y1\nMYY !0 !1 0 1",
        "X 0\nMR(0.2) !0 0\nMRY 0 0\nMRX 0\nMX 0",
        "E(0.2) X0\nELSE_CORRELATED_ERROR(0.5) Y1 X0 X0\nELSE_CORRELATED_ERROR(0.5)\n"
        "ELSE_CORRELATED_ERROR(1) X2\nM 0 1 2",
        "E(0.2) X0\nM 0\nREPEAT 2 {\nELSE_CORRELATED_ERROR(0.3) X1\nELSE_CORRELATED_ERROR(0.4) Y0\nM 0 1\n}",
        "REPEAT 2 {\nELSE_CORRELATED_ERROR(0.3) X1\nM 1\nE(0.4) X0\nELSE_CORRELATED_ERROR(0.5)\n}\nM 0",
        "E(1) X0\nE(0) X0\nTICK\nELSE_CORRELATED_ERROR(0.3) X1\nM 0 1",
        "REPEAT[a] 2{ X 0\nREPEAT 2 {\nM 0\nREPEAT 5 {\n}\n}\n}m 1\nDEPOLARIZE1(1) 1\nHERALDED_ERASE(0) 1\nM() 1",
        "PAULI_CHANNEL_1(0.5, 0.25, 0.25000005) 0\nM 0",
    ],
)  # fmt: skip
def test_feedback_products_chains_and_loops(text):
    assert_as_stim(text)


@pytest.mark.parametrize(
    "text",
    [
        "tick\nx 0\nm 0",
        "shift_coords(1)\n# a; b\ndetector\nH 0\nM 0",
        "repeat 2 { x_error[a](0.2) 0\n}\nm 0",
        "X_ERROR() 0\nPAULI_CHANNEL_1(, 0.3,) 1\nM( ) 0 1\nDETECTOR(,)\nOBSERVABLE_INCLUDE() rec[-1]",
        f"M(1e-400) 0\nX_ERROR(0.{'0' * 40}1e-300) 0\nM(1000e-99999999999999999999999) 0",
        f"QUBIT_COORDS({'1,' * 300}1) 0\nM 0",
        "E(0.3) * X0 ** X1 *\nM 0 1",
        "HERALDED_ERASE(0.3) !0\nHERALDED_PAULI_CHANNEL_1(0.1, 0.2, 0, 0) !1\nM 0 1",
        "X_ERROR[READOUT_NOISE](0.2) 0\nM[EXP_VAL] 0",
    ],
)
def test_unusual_spellings_that_stim_reads(text):
    assert_as_stim(text + "\n")


@pytest.mark.parametrize(
    ("clifft", "plain"),
    [
        ("MPAD !0 !1", "MPAD 1 0"),
        ("X_ERROR(0.1,) 0\nH() 0\nM 0", "X_ERROR(0.1) 0\nH 0\nM 0"),
        ("M 0\nOBSERVABLE_INCLUDE rec[-1]", "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"),
        ("REPEAT 2 # rounds\n\n{\nM 0\n}", "M 0 0"),
        ("MPP X0Z1 Y2", "MPP X0*Z1 Y2"),
        ("H 0\nM 0\nEXP_VAL X0*Z3", "I 3\nH 0\nM 0"),
    ],
)  # fmt: skip
def test_spellings_of_clifft_s_own(clifft, plain):
    assert contents(read(clifft)) == contents(read(plain))


def test_channels_on_three_qubits_list_their_paulis_in_order():
    words = ["".join(word) for word in itertools.product("IXYZ", repeat=3)][1:]
    uneven = np.random.default_rng(0).dirichlet(np.ones(64))[1:].tolist()
    # Measuring XX and ZZ on a Bell pair tells which Pauli struck it.
    bell = "H 3 4 5\nCX 3 2 4 0 5 1\n{} 2 0 1\nCX 3 2 4 0 5 1\nH 3 4 5\nM 2 3 0 4 1 5"
    outcomes = [word.translate(str.maketrans({"I": "00", "X": "10", "Y": "11", "Z": "01"})) for word in words]
    for line, chances in ((f"PAULI_CHANNEL_3{tuple(uneven)}", uneven), ("DEPOLARIZE3(0.63)", [0.01] * 63)):
        expected = {"000000": 1 - sum(chances), **dict(zip(outcomes, chances, strict=True))}
        assert tape_oracle.distribution(read(bell.format(line))) == pytest.approx(expected)


@pytest.mark.parametrize("flips", [(0.2,), (0.1, 0.4), (0.9, 0.6), (0, 1), (0.3, 0), (0, 0)])
def test_readout_noise_changes_the_record_from_then_on_and_not_the_qubit(flips):
    text = (
        "R_X(0.4) 0\nM 0 1\nDETECTOR rec[-2]\n"
        f"READOUT_NOISE({', '.join(map(str, flips))}) rec[-2]\nDETECTOR rec[-2]\nCX rec[-2] 1\nM 0 1"
    )
    expected = {}
    for true, chance, flip in ((0, np.cos(0.2 * np.pi) ** 2, flips[0]), (1, np.sin(0.2 * np.pi) ** 2, flips[-1])):
        for seen, share in ((true, 1 - flip), (1 - true, flip)):
            if share:
                expected[f"{seen}0{true}{seen}{true}{seen}"] = chance * share
    circuit = read(text)
    bits = [*circuit.events.record, *circuit.events.detectors]
    assert tape_oracle.distribution(circuit, bits=bits) == pytest.approx(expected)
    records = {outcome[:4]: chance for outcome, chance in expected.items()}
    stim_oracle.assert_drawn_from(records, Counter(zxcontract.sample(text, 20_000, seed=1)))


def test_each_outcome_of_a_channel_is_the_right_pauli():
    words = [first + second for first in "IXYZ" for second in "IXYZ"][1:]
    bell = "H 2 3\nCX 2 0 3 1\n{}\nMPP X0*X2 Z0*Z2 X1*X3 Z1*Z3"
    for name, count in (("PAULI_CHANNEL_1", 3), ("HERALDED_PAULI_CHANNEL_1", 4), ("PAULI_CHANNEL_2", len(words))):
        for certain in np.eye(count):
            text = bell.format(f"{name}({', '.join(map(str, certain))}) 1 0")
            (expected,) = stim_oracle.counted(stim.Circuit(text).compile_sampler().sample(1))
            assert tape_oracle.distribution(read(text)) == pytest.approx({expected: 1})


def test_detectors_and_observables_are_parities_of_the_record():
    circuit = read(
        "X_ERROR(0.25) 0\nM 0 !1\nDETECTOR(1, 2) rec[-2]\nDETECTOR\nDETECTOR rec[-1] rec[-2] rec[-2]\n"
        "OBSERVABLE_INCLUDE(2) rec[-1]\nM 0\nOBSERVABLE_INCLUDE(2) rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-3]"
    )
    found = tape_oracle.distribution(circuit, bits=[*circuit.events.detectors, *circuit.events.observables])
    assert found == pytest.approx({"001001": 0.75, "101100": 0.25})


def test_pauli_targets_of_observables_flip_as_in_stim():
    compared = 0
    for seed in range(150):
        rng = random.Random(seed)
        gates = [name for name in stim_oracle.NAMES if stim.gate_data(name).is_unitary]
        lines = [stim_oracle.random_line(name, rng) for name in rng.choices(gates, k=3)]
        lines += rng.sample(["DEPOLARIZE2(0.2) 0 1", "Y_ERROR(0.3) 2", "E(0.2) X0 Z2", "PAULI_CHANNEL_1(.1,0,.3) 1"], 2)
        rng.shuffle(lines)
        tableau = stim.Circuit("I 2\n" + "\n".join(lines)).to_tableau(ignore_noise=True)
        start, end = [], []
        for observable in range(2):
            pauli = stim.PauliString(rng.choices(range(4), k=3))
            for part, string in ((start, pauli), (end, tableau(pauli))):
                targets = " ".join(f"{'IXYZ'[code]}{qubit}" for qubit, code in enumerate(string) if code)
                part.append(f"OBSERVABLE_INCLUDE({observable}) {targets}")
        extra = rng.choice(
            ["M(0.2) 3\nCY rec[-1] 0", "MR(0.1) 1", "X_ERROR(0.2) 3\nM 3\nOBSERVABLE_INCLUDE(1) rec[-1]"]
        )
        text = "\n".join([*start, *lines, extra, *end])
        try:
            stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True)
        except ValueError:
            with pytest.raises(zxcontract.InputError, match="must be certain without noise"):
                read(text)
            continue
        if compared < 40:
            circuit, compared = read(text), compared + 1
            shots = stim.Circuit(text).compile_detector_sampler(seed=seed).sample(20_000, append_observables=True)
            chances = tape_oracle.distribution(circuit, bits=circuit.events.observables)
            stim_oracle.assert_drawn_from(chances, stim_oracle.counted(shots))
    assert compared == 40


U3 = phased("Z", 0.2) @ rotation("Y", 0.7) @ phased("Z", -1.3)


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (["T 0", "S[T] 0", "SQRT_Z[T:mine] 0", "T[mine] 0", "TPP Z0"], phased("Z", 0.25)),
        (["T_DAG 0", "S_DAG[T] 0", "SPP[T] !Z0"], phased("Z", -0.25)),
        (["TPP X0*Y1", "SPP[T] Y1*X0"], phased("XY", 0.25)),
        (["TPP_DAG X0*Y1", "SPP_DAG[T] X0*Y1"], phased("XY", -0.25)),
        (["SPP Y0*Z1", "SPP_DAG !Y0*Z1"], phased("YZ", 0.5)),
        *(([f"R_{p}(0.3) 0", f"I[R_{p}(theta=0.3*pi)] 0", f"r_{p}(+403e-2) 0\nR_{p}(.27) 0"], rotation(p, 0.3))
          for p in "XYZ"),
        *(([f"R_{p}{p}(-2.5) 0 1", f"SPP[R_PAULI(theta=-2.5*pi)] {p}0*{p}1"], rotation(p + p, -2.5)) for p in "XYZ"),
        (["R_PAULI(0.3) X0*Y2", "SPP_DAG[R_PAULI(theta=-3e-1*pi)] Y2*X0", "R_PAULI(-0.3) !X0*Y2"],
         rotation("XIY", 0.3)),
        (["U3(0.7, 0.2, -1.3) 0", "U(0.7,0.2,-1.3) 0", "I[U3(lambda=-1.3*pi, theta=0.7*pi, phi=0.2*pi)] 0"], U3),
        *(([f"I[R_{p}(0.3)] 0", f"I[R_{p}( +3e-1 )] 0"], rotation(p, 0.3)) for p in "XYZ"),
        *(([f"R{p}{p}(0.4) 0 1", f"SPP[R_PAULI(0.4)] {p}0*{p}1", f"R_PAULI(0.4,) {p}0{p}1"], rotation(p + p, 0.4))
          for p in "XYZ"),
        (["SPP_DAG[R_PAULI(0.3)] X0*Y1", "TPP X0!Y1\nTPP X0Y1\nR_PAULI(-.3) X0Y1"], rotation("XY", -0.3)),
        (["I[U3(0.7,0.2, -1.3)] 0"], U3),
        (["CS 0 1", "cs[mine] 1 0"], np.diag([1, 1, 1, 1j])),
        (["CS_DAG 0 1"], np.diag([1, 1, 1, -1j])),
        (["CH 0 1", "CH 0 1\nEXP_VAL X0*Y1 Z0"], block_diag(np.eye(2), (PAULIS["X"] + PAULIS["Z"]) / 2**0.5)),
        (["CCZ 0 1 2", "H 1\nCCX 2 0 1\nH 1"], np.diag([1] * 7 + [-1])),
    ],
)  # fmt: skip
def test_the_dialect_in_both_spellings(spellings, expected):
    for text in spellings:
        np.testing.assert_allclose(matrix(text), expected, atol=1e-13, err_msg=text)


def test_a_unitary_circuit_answers_every_question():
    assert zxcontract.amplitude("R 0 1\nH[label] 0\nTICK[T]\nT 0\nCX 0 1\nM 0 1", "11") == pytest.approx(0.5 + 0.5j)
    for line in ("MX 0", "X_ERROR(0.1) 0", "MPAD 1", "M !0", "HERALDED_ERASE(0) 0", "MR 0"):
        with pytest.raises(zxcontract.InputError, match=r"line 2: .*needs a unitary circuit"):
            zxcontract.amplitude(f"H 0\n{line}")


def test_every_source_gives_the_same_circuit(tmp_path):
    text = "# a; b\nQUBIT_COORDS(1, 2) 3\nREPEAT 2 {\n\tI[R_X(theta=0.123456789*pi)] 0\n\tM[(#)](0.123456789012) 0\n}\n"
    expected = contents(read(text))
    assert expected[0] == 4 and expected[2] == [([0.123456789012], ["1"])]
    for newline, encoding in [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-8"), ("\r\n", "utf-16")]:
        (tmp_path / "circuit.txt").write_bytes(text.replace("\n", newline).encode(encoding))
        assert contents(read(tmp_path / "circuit.txt")) == expected
    assert contents(read(stim.Circuit(text))) == expected


def test_loops_unroll_and_equal_channels_share_an_entry():
    noise = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.02}
    source = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=5, **noise)
    circuit = read(source)
    assert contents(circuit) == contents(read(source.flattened()))
    events = circuit.events
    assert (len(events.record), len(events.detectors)) == (source.num_measurements, source.num_detectors)
    assert len(events.channels) == 4
    assert Event.AND not in read("E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1").events.kinds


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("FOO 0", "unknown instruction 'FOO'"),
        *((f"{name}[{tag}] {targets}", f"the tag '.*' on '{name}' is not understood")
          for name, tag, targets in [
              ("S", "mine", 0), ("S", "T_DAG", 0), ("S", "t", 0), ("I", "T", 0), ("SQRT_X", "T", 0),
              ("II", "R_XX(theta=1*pi)", "0 1"), ("I_ERROR", "loss", 0), ("H", "R_Z(theta=1*pi)", 0), ("T", "T", 0),
              ("I", "R_Z(theta=0.3)", 0), ("I", "R_Z(phi=1*pi)", 0), ("I", "R_Z(theta=1*pi)2", 0), ("I", "R_Z", 0),
              ("I", "U3(theta=1*pi, theta=1*pi, phi=1*pi)", 0), ("SPP", "R_Z(theta=1*pi)", "X0"), ("SWAP", "T", "0 1"),
          ]),
        *((f"I[{tag}] 0", "is not understood") for tag in ("R_Z()", "R_Z(1, 2)", "R_Z(1*pi)", "U3(1, phi=1*pi, 1)")),
        ("LOSS(0.1) 0", "'LOSS' is not supported: leakage and loss"),
        ("READOUT_NOISE(0.1) 0", "takes measurements"),
        ("READOUT_NOISE(0) rec[-2]", "goes back too far"),
        ("READOUT_NOISE(0.1, 1.1) rec[-1]", "not from 0 to 1"),
        ("EXP_VAL X0*Z0", "not Hermitian"),
        ("EXP_VAL 0", "takes Paulis"),
        ("DEPOLARIZE3(0.1) 0 1", "groups of 3"),
        ("X_ERROR 0", "takes 1 argument, not 0"),
        ("R_Z() 0", "takes 1 argument, not 0"),
        (f"R_Z(1{'0' * 400}e-1) 0", "out of range"),
        ("REPEAT 2\nH 0", "expected '{'"),
        ("S[T 0", "expected ']'"),
        ("H(0.1) 0", "takes 0 arguments, not 1"),
        ("R_Z 0", "takes 1 argument, not 0"),
        ("R_Z(0.5*pi) 0", r"expected ',' or '\)'"),
        ("X_ERROR(0,1) 0", "takes 1 argument, not 2"),
        ("X_ERROR(1.5) 0", "not from 0 to 1"),
        ("R_Z(1e999) 0", "out of range"),
        ("PAULI_CHANNEL_1(0.5, 0.5, 0.1) 0", "add up to more than 1"),
        ("CX 0 1 2", "groups of 2"),
        ("CX 0,1", "expected a space"),
        ("CCZ 0 1 0", "same target twice"),
        ("H !0", "cannot invert"),
        ("H X0", "not Paulis"),
        ("H rec[-1]", "cannot take a bit"),
        ("CX 0 rec[-1]", "cannot take a bit"),
        ("CX rec[-2] 0", "goes back too far"),
        ("DETECTOR rec[-0]", "names no measurement"),
        ("DETECTOR 0", "takes measurements"),
        ("OBSERVABLE_INCLUDE(0.5) rec[-1]", "must be whole"),
        ("OBSERVABLE_INCLUDE(3) X1", "observable 3 has Pauli targets, so it must be certain"),
        ("OBSERVABLE_INCLUDE(0) X1\nT 1\nOBSERVABLE_INCLUDE(0) X1", "commute with the non-Clifford gates"),
        ("MPP X0*Z0", "not Hermitian"),
        ("MPP X0*", r"a Pauli after '\*'"),
        ("MPP 0", "takes Paulis"),
        ("MPAD 2", "only 0 and 1"),
        ("TICK 0", "takes no targets"),
        ("REPEAT 0 {\n}", "at least one"),
        ("REPEAT 2 {\nH 0", "no closing"),
        ("}", "closes no REPEAT"),
        ("H 1000000", "limit of 1,000,000 qubits"),
        ("OBSERVABLE_INCLUDE(1e300)", "limit of 1,000,000 observables"),
        (f"REPEAT {10**30} {{\n}}", "limit of 200,000,000"),
        ("REPEAT 1000 { " * 3, "limit of 200,000,000"),
        ("REPEAT 1 { " * 201, "limit of 200 levels"),
    ],
)  # fmt: skip
def test_refusals_name_the_cause_and_line(line, message):
    with pytest.raises(zxcontract.InputError, match=f"^line 2: .*{message}"):
        read(f"M 0\n{line}\n")


def test_mutated_circuits_are_read_as_stim_reads_them_or_refused():
    rng, compared = random.Random(0), 0
    pieces = [*"[](){}*!,-.#01 \n\tXYZeE\0é", "rec[-1]", "sweep[0]", "9" * 25, "REPEAT 2 {\n", "[T]", "\n}\n"]
    for _ in range(2500):
        lines = [stim_oracle.random_line(name, rng) for name in rng.choices(stim_oracle.NAMES, k=2)]
        letters = list("REPEAT 2 {{\n{}\n}}\n{}\n".format(*lines))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(letters))
            letters[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 2))
        text = "M 0\n" + "".join(letters) + "\n"
        try:
            circuit = read(text)
            theirs = stim.Circuit(text)
        except ValueError as error:
            assert not isinstance(error, zxcontract.InputError) or str(error).startswith("line ")
            continue
        assert contents(circuit) == contents(read(theirs)), text
        compared += 1
    assert compared > 300
