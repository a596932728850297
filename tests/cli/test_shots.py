"""The commands that write shots, read back by Stim and decoded by PyMatching."""

import json
import math

import numpy as np
import pymatching
import pytest
import stim

from zxcontract.cli import shot_formats
from zxcontract.cli.main import main

# The detector is 1 without noise, so it is 0 relative to that.
COIN = "X 0\nX_ERROR(0.25) 0\nX_ERROR(0.5) 1\nM 0 1\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)

    def run(circuit, command, status=0):
        (tmp_path / "circuit").write_text(str(circuit))
        name, *flags = command.split()
        assert main([name, "circuit", "--seed", "1", *flags]) == status
        return capsysbinary.readouterr()

    return run


@pytest.mark.parametrize("format", ["01", "b8", "dets"])
def test_the_bytes_are_those_that_stim_writes(format, tmp_path, monkeypatch):
    monkeypatch.setattr(shot_formats, "_BITS_AT_A_TIME", 40)
    for detectors, observables in [(0, 1), (3, 0), (8, 9), (13, 3), (21, 12)]:
        bits = np.random.default_rng(0).random((9, detectors + observables)) < 0.3
        sizes = {"num_detectors": detectors, "num_observables": observables}
        stim.write_shot_data_file(data=bits, path=tmp_path / "theirs", format=format, **sizes)
        first, second = (np.packbits(part, axis=1, bitorder="little") for part in np.hsplit(bits, [detectors]))
        rows = shot_formats.joined(first, detectors, second, observables)
        ours = b"".join(shot_formats.Encoder(format, detectors, observables).encoded(rows))
        assert ours == (tmp_path / "theirs").read_bytes()


def test_sample_writes_the_same_shots_in_each_format(run, tmp_path):
    circuit = "X 0 9\nH 1\nM 0 1 2 3 4 5 6 7 8 9"
    lines = run(circuit, "sample --shots 50 --format 01").out.split()
    assert len(lines) == 50 and set(lines) == {b"1000000001", b"1100000001"}
    assert run(circuit, "sample --shots 50 --format b8 --out shots").out == b""
    assert (tmp_path / "shots").read_bytes() == b"".join(int(line[::-1], 2).to_bytes(2, "little") for line in lines)
    run("X 0\nM 0 1", "sample --shots 7 --out shots")
    assert (tmp_path / "shots").read_text() == "10 7\n"
    assert run(circuit, "sample --shots 0 --format 01").out == b""


def test_detect_postselects_and_counts(run):
    lines = run(COIN, "detect --shots 4000").out.split()
    assert len(lines) == 4000 and set(lines) == {b"000", b"001", b"100", b"101"}
    assert sum(line.startswith(b"1") for line in lines) == pytest.approx(1000, abs=140)
    for flags, expected in [("", 3000), ("--raw", 1000)]:
        lines = run(COIN, f"detect --shots 4000 --postselect --format dets {flags}").out.splitlines()
        assert set(lines) == {b"shot", b"shot L1"} and len(lines) == pytest.approx(expected, abs=140)
        for out in ("", "--out shots"):
            summary = json.loads(run(COIN, f"detect --shots 4000 --postselect --json {flags} {out}").out)
            assert (summary["shots"], summary["kept"]) == (4000, pytest.approx(expected, abs=140))
            assert summary["flips"] == [0, pytest.approx(expected / 2, abs=160)]
    assert json.loads(run(COIN, "detect --shots 10 --json").out)["kept"] == 10


@pytest.mark.parametrize(
    ("circuit", "command", "message"),
    [
        (COIN, "detect --shots 1 --out missing/shots", b"cannot write missing/shots"),
        (COIN, "detect --shots -1 --out kept", b"shots"),
        (COIN, "sample --shots 1 --format b8 --json", b"give --out"),
        ("M 0\n", "detect --shots 1 --out kept", b"no detectors or observables"),
        ("M 0\nFOO", "sample --shots 1 --out kept", b"line 2"),
    ],
)
def test_a_refusal_leaves_the_output_alone(circuit, command, message, run, tmp_path):
    (tmp_path / "kept").write_text("earlier")
    assert message in run(circuit, command, status=2).err
    assert (tmp_path / "kept").read_text() == "earlier"


def test_pymatching_decodes_our_shots_as_well_as_stims(run):
    noise = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    circuit, shots = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3, **noise), 100_000
    matching = pymatching.Matching.from_detector_error_model(circuit.detector_error_model(decompose_errors=True))
    run(circuit, f"detect --shots {shots} --format b8 --out shots")
    sizes = {"num_detectors": circuit.num_detectors, "num_observables": 1}
    ours = stim.read_shot_data_file(path="shots", format="b8", separate_observables=True, **sizes)
    theirs = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    found, expected = (int((matching.decode_batch(detectors) != flips).sum()) for detectors, flips in (ours, theirs))
    assert len(ours[0]) == shots and expected > 2000
    assert abs(found - expected) < 5 * math.sqrt(2 * expected)


def test_shots_may_be_written_with_an_exponent(run):
    for spelling in ("2500", "2.5e3", "2500.0", "2_500", "25000E-1"):
        assert run("X 0\nM 0", f"sample --shots {spelling}").out == b"1 2500\n"


@pytest.mark.parametrize("spelling", ["1.5", "1e-3", "nan", "inf", "1e999999999", "many"])
def test_shots_must_be_whole(spelling, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["sample", "circuit", "--shots", spelling])
    assert "expected a whole number" in capsys.readouterr().err
