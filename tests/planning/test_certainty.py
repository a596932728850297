"""A detector is relative to its noiseless value exactly when that is certain."""

import numpy as np
import pytest

import zxcontract
from tests import tape_oracle
from tests.shot_checks import random_dynamic_circuit
from zxcontract.planning.certainty import certain_ones
from zxcontract.planning.options import Options


def judged_certain(circuit, **options):
    plan = zxcontract.plan_samples(circuit, **options)
    return np.hstack(plan.detectors(1, seed=0))[0] ^ np.hstack(plan.detectors(1, seed=0, raw=True))[0]


def unless_all(count, toss):
    """Qubit 2 * count - 1 is 1 unless all tosses are."""
    coins = " ".join(map(str, range(count)))
    chain = [f"CCX {count - 1 + k} {k} {count + k}" for k in range(1, count)]
    return "\n".join([f"{toss} {coins}", f"M {coins}", f"CX 0 {count}", *chain, f"X {2 * count - 1}", ""])


@pytest.mark.parametrize(("count", "toss"), [(3, "H"), (16, "H"), (100, "H"), (13, "R_Y(0.3)"), (13, "R_Y(0.0001)")])
def test_one_way_in_very_many_makes_a_detector_uncertain(count, toss):
    last = 2 * count - 1
    twice = f"M {last}\nDETECTOR rec[-1]\nCCX {last - 1} {count - 1} {last}\nM {last}\nDETECTOR rec[-1]"
    assert judged_certain(unless_all(count, toss) + twice).tolist() == [False, True]


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("turn", [1e-3, 1e-6, 1e-10])
def test_a_tiny_rotation_makes_a_detector_uncertain_in_any_precision(turn, precision):
    circuit = f"X 0 1\nR_X({turn}) 0\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert judged_certain(circuit, precision=precision).tolist() == [False, True]


def test_rounding_that_a_rare_outcome_magnifies_is_not_an_outcome():
    """Qubit 2 copies a rare flip of qubit 0, and qubit 1 is turned and turned back."""
    there = "R_Y(0.3) 1\nCX 1 0\nR_X(0.21) 1\nR_Z(0.4) 0\n"
    back = "R_Z(-0.4) 0\nR_X(-0.21) 1\nCX 1 0\nR_Y(-0.3) 1\n"
    mixed = f"{there}R_Y(0.37) 0\nR_Y(0.11) 1\nCZ 0 1\nCZ 0 1\nR_Y(-0.11) 1\nR_Y(-0.37) 0\n{back}"
    circuit = f"X 1\n{mixed}R_X(1e-9) 0\nM 0\nCX rec[-1] 2\n{mixed}M 1\nDETECTOR rec[-1]"
    assert judged_certain(circuit).tolist() == [True]


@pytest.mark.parametrize("seed", range(25))
def test_certain_bits_are_those_of_the_density_matrix(seed):
    circuit = random_dynamic_circuit(seed, steps=12, clifford=seed % 5 == 0)
    builder_bits = np.arange(4, dtype=np.int32)
    for input in ("++--", "-+-+", "----"):  # the circuit starts with Hadamards
        chances = tape_oracle.distribution(circuit, input, bits=builder_bits.tolist())
        possible = [outcome for outcome, chance in chances.items() if chance > 1e-13]
        expected = [all(outcome[bit] == "1" for outcome in possible) for bit in range(4)]
        assert certain_ones(circuit, input, builder_bits, Options({})).tolist() == expected


def test_what_cannot_be_decided_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("zxcontract.planning.certainty._MOST_FORKS", 20)
    plan = zxcontract.plan_samples(unless_all(30, "H") + "M 59\nDETECTOR\nDETECTOR rec[-1]")
    with pytest.raises(zxcontract.BudgetError, match=r"detector 1 is certain.*raw=True"):
        plan.detectors(10)
    assert plan.detectors(10, raw=True)[0][:, 1].all()


def test_a_constant_parity_is_certain_however_many_branches_lie_beside_it():
    """The checks have over 2^100 histories, and none changes the parity of all qubits."""
    qubits, pairs = " ".join(map(str, range(8))), " ".join(f"X{k}*X{k + 1}" for k in range(7))
    parity = "MPP " + "*".join(f"Z{k}" for k in range(8))
    circuit = f"X 0\nREPEAT 20 {{\nR_Z(0.1) {qubits}\nMPP {pairs}\n}}\nM {qubits}\n{parity}\n"
    assert judged_certain(circuit + "DETECTOR rec[-1]\nDETECTOR rec[-12]").tolist() == [True, False]
