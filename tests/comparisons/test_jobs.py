"""The command runs in CI with --quick. These are the parts that a run in which all agree cannot show."""

import argparse
import dataclasses
import sys
from contextlib import closing

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from comparisons.machinery.harness import Outcome
from comparisons.whole_jobs import agreement, ansatze, catalogue, circuits, lattices, shot_peers, summary
from comparisons.whole_jobs.gradient_peers import light_cone
from comparisons.whole_jobs.race import Race, Standing
from comparisons.whole_jobs.task import Task, postselecting


def test_wrong_answers_are_told_from_right_ones():
    rng = np.random.default_rng(0)
    first, second = rng.random((2, 10_000, 40)) < np.linspace(0, 0.5, 40)
    assert agreement.same_shots(first, second[:3000]) and not agreement.same_shots(first, second[:, :-1])
    assert not agreement.same_shots(first, second[:, ::-1])
    second[:2000, -1] = second[:2000, -2]  # no bit's own frequency shows this
    assert not agreement.same_shots(first, second)
    assert agreement.same_survival([10**6, 500_900], [10**4, 5050])
    assert not agreement.same_survival([10**6, 500_000], [10**6, 505_000])
    zero, slopes = np.zeros(1), rng.normal(size=5)
    assert agreement.same_value(zero + 1e-9, zero + 1.001e-9) and not agreement.same_value(zero + 1e-9, zero + 2e-9)
    assert not agreement.same_value(zero, zero)
    assert agreement.same_gradient(slopes, slopes + 1e-10) and not agreement.same_gradient(slopes, slopes + 1e-6)


def test_the_state_vector_tells_shots_from_noise(tmp_path):
    task = Task(tmp_path, circuits.volume(6, 1).facts | {"shots": 2000}, 1, 0, 0)
    surprises = []
    for rows in (shot_peers.aer(task)[1], np.random.default_rng(0).random((2000, 6)) < 0.5):
        np.save(tmp_path / "shots", rows)
        surprises.append(abs(shot_peers.surprise(task, tmp_path / "shots.npy")[1]))
    assert surprises[0] < agreement.SIGMAS < surprises[1]


def test_compiling_is_not_taken_for_the_rate(monkeypatch):
    now = []
    monkeypatch.setattr("time.perf_counter", lambda: sum(now))

    def kept(shots):
        now.append((0 if now else 5) + 0.01 + shots * 1e-6)
        return shots // 2

    seconds, (shots, count) = postselecting(Task(None, {}, 1, 0, 2.0), kept)
    assert seconds == pytest.approx(1, rel=0.05) and shots == 2 * count


def test_the_fermions_keep_their_number():
    facts = ansatze.uccsd(6, 2, 1).facts
    number = SparsePauliOp.from_sparse_list([("Z", [qubit], 1) for qubit in range(6)], 6)
    excitations = [[(word, factor) for word, at, factor in facts["rotations"] if at == k] for k in range(8)]
    assert facts["parameters"] == 8 and sorted(map(len, excitations)) == [2] * 4 + [8] * 4
    for terms in (facts["hamiltonian"], *excitations):
        operator = SparsePauliOp.from_sparse_list([(*word, weight) for word, weight in terms], 6)
        assert np.abs((operator @ number - number @ operator).to_matrix()).max() < 1e-12


def test_lattices_and_light_cones():
    layers = lattices.diagonal_layers(9, 6)
    assert sum(map(len, layers)) == 88 and all(len(set(np.ravel(layer))) == 2 * len(layer) for layer in layers)
    assert np.bincount(np.ravel(lattices.heavy_hex(6, 15))).max() == 3
    rotations = ansatze.ising(lattices.ring(12), 2, 1).facts["rotations"]
    assert light_cone(("ZZ", (5, 6)), rotations)[0] == [3, 4, 5, 6, 7, 8]


def test_a_race_resumes_and_reports_a_dispute_and_a_missing_peer(tmp_path):
    (tmp_path / "flip.stim").write_text("X 0\nM 0\nDETECTOR rec[-1]\n")  # Stim's detector is 0, and the raw one is 1
    job = catalogue.from_folder(tmp_path)[0]
    peers = [*job.kind.stand_ins, catalogue.Entrant("absent", "absent:peer")]
    job = dataclasses.replace(job, kind=dataclasses.replace(job.kind, peers=peers))
    limits = {"gibibytes": 6, "seconds": 60, "threads": 1, "seed": 1}
    options = argparse.Namespace(results=tmp_path, peers_python=sys.executable, quick=False, redo=[], **limits)
    with closing(Race(options, repeat_seconds=0.01)) as race:
        standing = race.run(job)
    with closing(Race(options, repeat_seconds=0.01)) as race:
        assert race.run(job).outcomes == standing.outcomes
    assert standing.failed and standing.ratio is None
    assert "**no: Stim**" in (table := summary.markdown([standing])) and "absent not run" in table
    assert len((tmp_path / "jobs/outcomes.jsonl").read_text().splitlines()) == 2


def test_a_stopped_peer_gives_a_bound_and_a_failed_one_no_ratio():
    ours, job = {"zxcontract": Outcome("ok", 2)}, catalogue.GENERATED[0]
    standings = [
        Standing(job, ours | {"a": Outcome("timeout", 7), "b": Outcome("ok", 6)}, {"b"}, set()),
        Standing(job, ours | {"a": Outcome("timeout", 60)}, set(), set()),
        Standing(job, ours | {"a": Outcome("memory", 1)}, set(), set()),
        Standing(job, {"zxcontract": Outcome("timeout", 60), "a": Outcome("ok", 1)}, {"a"}, set()),
    ]
    assert [standing.ratio for standing in standings] == [3, 30, None, None]
    assert [standing.failed for standing in standings] == [False, False, False, True]
    table = summary.markdown(standings)
    assert "| b 6 s | 3× | yes |" in table and "| over 30× | unchecked |" in table and "| 2 of 4 | 3× | 9.5× |" in table
