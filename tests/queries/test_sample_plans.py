import os
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import zxcontract
from tests import tape_oracle
from tests.shot_checks import LEAST_P_VALUE, SHOTS, counted, p_value, random_dynamic_circuit
from zxcontract.circuits.read import read_circuit
from zxcontract.execution.shot_job import ShotJob
from zxcontract.planning import rotation_shots
from zxcontract.planning.options import Options
from zxcontract.planning.shot_programs import planned
from zxcontract.rotations.shot_recipe import Readout

HEADER = 'OPENQASM 3; include "stdgates.inc";'
NOISY = """
    RX 0 1 2
    T 0 1 2
    CX 0 3 1 3
    DEPOLARIZE2(0.1) 0 3
    T_DAG 2
    M 3
    MPAD(0.2) 1 0
    MX 0 1 2
    DETECTOR rec[-5]
    DETECTOR rec[-4]
    DETECTOR rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-5] rec[-4]
    OBSERVABLE_INCLUDE(1) rec[-1]
"""


def joined(pair):
    return np.hstack(pair)


@pytest.fixture
def short_pieces(monkeypatch):
    monkeypatch.setattr(rotation_shots, "_PIECE_SECONDS", 1e-9)
    monkeypatch.setattr(rotation_shots, "_BLOCK_BYTES", 1)


@pytest.mark.parametrize("seed", range(4))
def test_counts_and_records_have_the_exact_distribution(seed):
    circuit = random_dynamic_circuit(200 + seed, noisy=seed % 2, loops=seed > 1)
    plan, expected = zxcontract.plan_samples(circuit, "+01-"), tape_oracle.distribution(circuit, "+01-")
    assert p_value(plan.counts(SHOTS, seed), expected) > LEAST_P_VALUE
    rows = plan.records(100_000, seed)
    assert rows.dtype == np.bool_
    assert p_value(counted(rows), expected) > LEAST_P_VALUE
    assert np.array_equal(plan.records(100_000, seed, packed=True), np.packbits(rows, axis=1, bitorder="little"))


@pytest.mark.parametrize("circuit", ["qreg q[3]; ry(1) q; cx q[0], q[1]; rx(2) q;", NOISY])
def test_neighbours_seeds_and_batches_are_uncorrelated(circuit):
    plan = zxcontract.plan_samples(circuit, threads=3)
    first, second = (plan.records(1 << 17, seed, packed=True)[:, 0] % 8 for seed in (1, 2))
    pairs = [(first, second), (first, np.arange(len(first)) >> 14)]
    pairs += [(first[:-lag], first[lag:]) for lag in (1, 2, 1 << 10, 1 << 12, 1 << 14)]
    for left, right in pairs:
        table = np.bincount(8 * left.astype(int) + right, minlength=64).reshape(8, 8)
        assert chi2_contingency(table).pvalue > LEAST_P_VALUE


def test_detectors_are_relative_only_where_they_are_certain():
    plan = zxcontract.plan_samples(NOISY)
    circuit = plan._circuit
    expected = tape_oracle.distribution(circuit, bits=[*circuit.events.detectors, *circuit.events.observables])
    raw = joined(plan.detectors(200_000, seed=1, raw=True))
    assert p_value(counted(raw), expected) > LEAST_P_VALUE
    assert np.array_equal(joined(plan.detectors(200_000, seed=1)), raw ^ np.array([1, 0, 0, 1, 0], bool))


def test_a_detector_that_is_nearly_certain_stays_a_parity():
    plan = zxcontract.plan_samples("X 0\nR_X(0.001) 0\nM 0\nDETECTOR rec[-1]")
    assert plan.detectors(100, seed=0)[0].all()


@pytest.mark.parametrize(
    ("postselect", "raw"), [(None, False), (None, True), ([1], False), ([], False), ((2, 0), True)]
)
def test_survivors_are_the_rows_that_pass(postselect, raw):
    plan = zxcontract.plan_samples(NOISY)
    detectors, observables = plan.detectors(SHOTS, seed=0, raw=raw)
    kept = ~detectors[:, slice(None) if postselect is None else list(postselect)].any(axis=1)
    survivors = plan.survivors(SHOTS, 1, postselect, raw)
    assert survivors.shots == SHOTS
    assert [survivors.kept, *survivors.flips] == pytest.approx([kept.sum(), *observables[kept].sum(axis=0)], abs=3500)


@pytest.mark.parametrize("postselect", [[3], [-1], [0.5], [True], "0", 1])
def test_bad_postselection(postselect):
    with pytest.raises(zxcontract.InputError, match="postselect"):
        zxcontract.plan_samples(NOISY).survivors(10, postselect=postselect)


def test_nothing_to_draw():
    plan = zxcontract.plan_samples("qreg q[9]; h q;")
    assert plan.records(0).shape == (0, 9)
    assert [rows.shape for rows in plan.detectors(5)] == [(5, 0), (5, 0)]
    assert (plan.survivors(5).kept, plan.survivors(0).kept) == (5, 0)


def test_blocks_are_the_same_rows(short_pieces):
    plan = zxcontract.plan_samples(NOISY, threads=1)
    blocks = list(plan.record_blocks(30_000, 4))
    assert len(blocks) > 1
    assert np.array_equal(np.concatenate(blocks), plan.records(30_000, 4, packed=True))
    rows = np.concatenate([joined(pair) for pair in plan.detector_blocks(30_000, 4)])
    assert np.array_equal(rows, joined(plan.detectors(30_000, 4, packed=True)))


def answers(**options):
    plan = zxcontract.plan_samples(NOISY, **options)
    survivors = plan.survivors(30_000, 1)
    return plan.counts(30_000, 1), joined(plan.detectors(30_000, 1)).tolist(), survivors.kept, survivors.flips.tolist()


def test_a_seed_gives_the_same_shots_anywhere(short_pieces, tmp_path):
    distributed = pytest.importorskip("distributed")
    expected = answers(threads=1)
    assert answers(threads=3, memory="3GiB") == answers(checkpoint=tmp_path) == answers(checkpoint=tmp_path) == expected
    with distributed.Client(n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None) as client:
        assert answers(client=client) == expected


@pytest.mark.parametrize("seed", [None, 7])
def test_an_interrupted_job_resumes(seed, short_pieces, tmp_path, monkeypatch):
    done, run_piece = [], ShotJob.run_piece

    def counting(job, group, index, *limits):
        if len(done) == 3 and "stopped" not in os.listdir(tmp_path):
            (tmp_path / "stopped").touch()
            raise KeyboardInterrupt
        done.append((job._wanted.batches.seed, index))
        return run_piece(job, group, index, *limits)

    monkeypatch.setattr(ShotJob, "run_piece", counting)
    with pytest.raises(KeyboardInterrupt):
        zxcontract.plan_samples(NOISY, threads=1, checkpoint=tmp_path).survivors(100_000, seed)
    plan = zxcontract.plan_samples(NOISY, threads=2, checkpoint=tmp_path)
    assert plan.survivors(100_000, seed).kept > 0
    assert done == [(done[0][0], index) for index in range(len(done))]
    pieces = len(done)
    plan.survivors(100_000, seed)
    assert (len(done) == pieces) == (seed is not None)  # without a seed, a finished job is never answered again


def test_a_million_shots_of_a_wide_ghz_state():
    text = "qreg q[1000]; h q[0];" + "".join(f"cx q[{k}], q[{k + 1}];" for k in range(999))
    counts = zxcontract.sample(text, 1_000_000, seed=0)
    assert p_value(counts, {"0" * 1000: 0.5, "1" * 1000: 0.5}) > LEAST_P_VALUE


def teleportation(hops):
    lines = [HEADER, f"qubit[{2 * hops + 1}] q; bit[2] m; bit out; ry(1) q[0]; t q[0];"]
    for a in range(0, 2 * hops, 2):
        lines.append(f"h q[{a + 1}]; cx q[{a + 1}], q[{a + 2}]; cx q[{a}], q[{a + 1}]; h q[{a}];")
        lines.append(
            f"m[0] = measure q[{a}]; m[1] = measure q[{a + 1}]; if (m[1]) x q[{a + 2}]; if (m[0]) z q[{a + 2}];"
        )
    return "".join([*lines, f"tdg q[{2 * hops}]; ry(0.5) q[{2 * hops}]; out = measure q[{2 * hops}];"])


def test_teleportation_over_a_thousand_qubits():
    text, chance = teleportation(500), np.sin(0.75) ** 2
    expected = {f"{m:02b}{out}": (chance if out else 1 - chance) / 4 for m in range(4) for out in (0, 1)}
    assert p_value(zxcontract.sample(text, SHOTS, seed=0), expected) > LEAST_P_VALUE
    assert zxcontract.probability(text, "." * 1000 + "1") == pytest.approx(chance, abs=1e-12)


def test_repeating_until_success():
    """Nielsen and Chuang's exercise 4.41 turns about Z by arccos(3/5), five times in eight, or else applies Z."""
    text = f"""{HEADER} qubit[2] a; qubit q; bit[2] flags = "11"; bit out; h q;
        while (flags != 0) {{
            reset a; h a; ccx a[0], a[1], q; s q; ccx a[0], a[1], q; h a; flags = measure a;
            if (flags != 0) z q;
        }}
        h q; out = measure q;"""
    assert p_value(zxcontract.sample(text, SHOTS, seed=0), {"000": 0.8, "001": 0.2}) > LEAST_P_VALUE
    assert zxcontract.probability(text, "..1") == pytest.approx(0.2, abs=1e-12)


def test_a_loop_that_does_not_end_is_stopped_at_its_line():
    text = f"{HEADER} qubit q; bit b; h q; b = measure q;\n\nwhile (b) {{ b = measure q; }}"
    with pytest.raises(zxcontract.InputError, match=r"line 3.*100,000 rounds"):
        zxcontract.sample(text, 100, seed=0)


@pytest.mark.parametrize("seed", range(6))
def test_probabilities_of_a_dynamic_circuit(seed):
    circuit = random_dynamic_circuit(300 + seed, noisy=seed % 2, loops=seed > 3)
    projector = np.kron(np.kron([[0.5, -0.5], [-0.5, 0.5]], np.eye(2)), np.kron(np.diag([0, 1]), np.full((2, 2), 0.5)))
    expected = np.trace(projector @ tape_oracle.density_matrix(circuit)).real
    assert zxcontract.probability(circuit, "-.1+") == pytest.approx(expected, abs=1e-10)


def test_a_tiny_probability_of_a_dynamic_circuit_keeps_its_digits():
    text = "qreg q[80]; creg c[1]; h q[0]; measure q[0] -> c[0]; reset q[0]; ry(1) q;"
    assert zxcontract.probability(text, "1") == pytest.approx(np.sin(0.5) ** 160, rel=1e-9, abs=0)


def test_too_many_branches_point_to_shots():
    layer = "ry(0.3) q; rzz(0.4) q[0], q[1]; rzz(0.5) q[1], q[2]; rx(0.7) q; measure q[0] -> c[0]; reset q[0];"
    with pytest.raises(zxcontract.BudgetError, match=r"too many branches.*sample"):
        zxcontract.probability("qreg q[3]; creg c[1];" + 40 * layer, "..0")


def test_refusals():
    dynamic = "qreg q[1]; creg c[1]; h q; measure q -> c; h q;"
    with pytest.raises(zxcontract.InputError, match="mid-circuit measurement"):
        zxcontract.amplitude(dynamic)
    with pytest.raises(zxcontract.InputError, match="Only the methods auto and parity"):
        zxcontract.sample(dynamic, 1, method="direct")
    with pytest.raises(zxcontract.InputError, match="noise is for shots"):
        zxcontract.amplitude("qreg q[1];", noise=object())
    with pytest.raises(zxcontract.BudgetError, match="over the time limit"):
        zxcontract.plan_samples(NOISY, time_limit=10).survivors(10**14)
    with pytest.raises(zxcontract.BudgetError, match="the rows of"):
        zxcontract.plan_samples(NOISY).records(10**12)
    with pytest.raises(zxcontract.BudgetError, match="distinct outcomes"):
        zxcontract.sample("qreg q[60]; h q;", 10**10)


def test_a_table_that_cannot_fit_is_refused_with_its_width():
    rng = np.random.default_rng(0)
    pairs = [pair for _ in range(30) for pair in rng.permutation(44).reshape(-1, 2)]
    gates = "".join(f"ry(1) q[{a}]; rx(2) q[{b}]; cx q[{a}], q[{b}];" for a, b in pairs)
    with pytest.raises(zxcontract.BudgetError, match=r"width 4\d.*--memory"):
        zxcontract.sample(f"qreg q[44]; creg c[44]; h q; measure q -> c; {gates} measure q -> c;", 10)


def test_a_budget_for_one_table_gets_one_draw():
    layer = "ry(1) q; rz(2) q;" + "".join(f"cx q[{k}], q[{(k + 1) % 20}];" for k in range(20))
    circuit = read_circuit("qreg q[20];" + 20 * layer)
    options = replace(Options({}).planning, memory=24 << 20)
    program = planned(circuit, Readout("0" * 20, "?" * 20), options, 10, 0.01)
    assert program.batch_size(False, options.memory) >= 1024
    assert program.bytes(1024) <= options.memory


def test_a_plan_describes_itself():
    plan = zxcontract.plan_samples(NOISY)
    assert (plan.detector_count, plan.observable_count) == (3, 2)
    assert f"width {plan.width}; projected" in str(plan)
    assert 0 < plan.projected_seconds(10**4) < plan.projected_seconds(10**6)


def test_a_slow_loop_beside_a_wide_table_is_followed_round_after_round():
    text = f"""{HEADER} qubit[5] q; qubit a; qubit e; bit b = 1; bit d; ry(0.7) q; cry(0.3) q, e; d = measure e;
        while (b) {{ reset a; ry(3.04) a; b = measure a; }} h q;"""
    quick = zxcontract.probability(text.replace("3.04", "1"), "0......")
    assert zxcontract.probability(text, "0......", threads=1) == pytest.approx(quick, rel=1e-9)


def test_a_probability_whose_rare_branches_are_too_many_says_what_it_left_out():
    text = f"""{HEADER} qubit a; qubit f; qubit[12] q; bit[12] c; bit d; ry(2e-13) a; d = measure a;
        if (d) {{ h q; c = measure q; if (c == 0) x f; }}"""
    with pytest.warns(RuntimeWarning, match=r"leaves out branches whose probability is at most 1\.0e-26"):
        assert zxcontract.probability(text, ".1" + "." * 12) <= 1e-26
