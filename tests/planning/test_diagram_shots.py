import numpy as np
import pytest
from scipy.stats import chisquare

import zxcontract
from comparisons import generators
from tests import oracle, samples
from zxcontract.circuits.read import read_circuit
from zxcontract.clock import Clock
from zxcontract.planning import diagram_shots
from zxcontract.planning.options import Options
from zxcontract.planning.rotation_shots import ShotProgramCache
from zxcontract.planning.shot_route import ShotRequest
from zxcontract.planning.tallies import Tally
from zxcontract.rotations.shot_program import TooWide
from zxcontract.rotations.shot_recipe import Readout

SHOTS = 200_000


def p_value(counts, chances):
    assert counts.sum() == SHOTS
    assert not counts[chances < 1e-20].any()
    common = chances * SHOTS >= 5
    rare = [[counts[~common].sum()], [SHOTS * chances[~common].sum()]] if chances[~common].sum() > 1e-9 else [[], []]
    return chisquare([*counts[common], *rare[0]], [*SHOTS * chances[common], *rare[1]]).pvalue


def drawn_p_value(kind, circuit, input, seed=0, **options):
    qubits = circuit.qubits
    shots, chosen = Tally(qubits, SHOTS, np.random.default_rng(seed), Clock()), Options(options)
    sampler = kind(ShotRequest(circuit, Readout(input, "?" * qubits), "counts", SHOTS, chosen))
    sampler.refine(np.inf)
    assert sampler.seconds < np.inf
    sampler.draw(shots)
    counts = np.bincount(shots.bits @ (1 << np.arange(qubits)[::-1]), shots.counts, 1 << qubits)
    return p_value(counts, np.abs(oracle.state_vector(circuit, input)) ** 2)


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(diagram_shots, "_QUBITS_A_STEP", 3)


@pytest.mark.parametrize("kind", [diagram_shots.ByTable, diagram_shots.ByGates, diagram_shots.ByMarginals])
@pytest.mark.parametrize("seed", range(5))
def test_each_sampler_has_the_state_s_distribution(kind, seed):
    assert drawn_p_value(kind, samples.random_circuit(seed, 7, 90), "+0-1+00", seed) > 1e-4


@pytest.mark.parametrize("kind", [diagram_shots.ByTable, diagram_shots.ByGates, diagram_shots.ByMarginals])
@pytest.mark.parametrize(
    "options", [{"method": "direct"}, {"method": "partition", "parts": 2}, {"method": "naive", "parts": 2}]
)
def test_every_method_samples(kind, options):
    assert drawn_p_value(kind, samples.random_circuit(2, 5, 40, wide_gates=False), "+0-+0", **options) > 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_clifford_circuits_are_sampled_from_their_constraints(seed):
    text = generators.random_circuit(8, 60, seed).qasm.replace("\nt q", "\nh q") + "t q;"
    assert drawn_p_value(diagram_shots.ByConstraints, read_circuit(text), "01+00100", seed) > 1e-4


@pytest.mark.parametrize("kind", [diagram_shots.ByTable, diagram_shots.ByGates])
def test_the_chi_square_test_catches_a_biased_sampler(kind, monkeypatch):
    squared = diagram_shots._squared
    monkeypatch.setattr(diagram_shots, "_squared", lambda rows: squared(rows) ** 0.9)
    assert drawn_p_value(kind, samples.random_circuit(0, 7, 90), "+0-1+00") < 1e-9


def test_a_wide_clifford_circuit_gives_possible_outcomes():
    circuit = read_circuit(generators.random_circuit(400, 3000, 1).qasm.replace("\nt q", "\ns q"))
    counts = zxcontract.sample(circuit, 50, seed=1)
    assert len(counts) == 50
    assert all(zxcontract.probability(circuit, bits) > 0 for bits in counts)


def test_a_hidden_shift_comes_every_time():
    workload = generators.hidden_shift(40, 40, 3)
    assert zxcontract.sample(workload.qasm, 1000, seed=0) == {workload.output: 1000}


def test_final_measurements_choose_the_qubits_and_their_order():
    text = "qreg q[50]; creg a[2]; creg b[2]; x q[7]; h q[9];"
    text += "measure q[7] -> b[1]; measure q[3] -> a[1]; measure q[7] -> a[0];"
    assert zxcontract.sample(text, 10) == {"101": 10}


def test_seeds_repeat_and_give_independent_streams():
    draws = [
        frozenset(zxcontract.sample("qreg q[40]; ry(1.4) q;", 20, seed=seed))
        for seed in (0, 0, 1, 2**32, 2**64, None, None)
    ]
    assert draws[0] == draws[1]
    assert len(frozenset.union(*draws)) == 6 * 20


def test_numbers_of_shots():
    assert zxcontract.sample("qreg q[2];", 0) == {}
    assert zxcontract.sample("qreg q[2];", 1e6) == {"00": 10**6}
    counts = zxcontract.sample("qreg q[2]; ry(1) q[0];", 10**12, seed=1)
    assert counts["10"] == 10**12 - counts["00"] == pytest.approx(10**12 * np.sin(0.5) ** 2, rel=1e-5)
    for shots in (-1, 2.5, "many"):
        with pytest.raises(zxcontract.InputError, match="shots"):
            zxcontract.sample("qreg q[2];", shots)
    with pytest.raises(zxcontract.BudgetError, match="shots of 90 qubits"):
        zxcontract.sample("qreg q[90]; h q;", 10**12)


def test_diagrams_are_projected_before_the_rotations_get_a_longer_search(monkeypatch):
    def too_wide(compiled, readout, shots, search_seconds, options):
        assert search_seconds < 1
        return TooWide(20, 0.0)

    monkeypatch.setattr(ShotProgramCache, "program", too_wide)
    assert zxcontract.sample("qreg q[2]; x q[0]; ry(0.001) q[1]; rx(0.001) q[1];", 3, seed=0, time_limit=4) == {"10": 3}
