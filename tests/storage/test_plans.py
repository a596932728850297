import copy
import json
import random
from pathlib import Path

import pytest

import zxcontract
from tests import oracle, samples
from zxcontract.circuits.read import read_circuit
from zxcontract.storage.documents import encode_document

VERSION_1 = Path(__file__).parent / "version-1"
STORED = sorted(VERSION_1.glob("*.plan"))


@pytest.mark.parametrize("options", [{}, {"method": "direct"}, {"method": "naive", "parts": 2}, {"parts": 3}])
def test_a_saved_plan_gives_the_same_bits(options, tmp_path):
    circuit, output, input, expected = samples.nonzero_case(3, 7, 150, wide_gates=False)
    plan = zxcontract.plan(circuit, output, input, partitioner="builtin", **options)
    plan.save(tmp_path / "job.plan")
    loaded = zxcontract.Plan.load(tmp_path / "job.plan")
    assert (loaded.method, loaded.width, loaded.segments) == (plan.method, plan.width, plan.segments)
    assert (loaded.run().mantissa, loaded.run().output) == (plan.run().mantissa, output)
    samples.assert_close(loaded.run().amplitude, expected)
    assert [path.name for path in tmp_path.iterdir()] == ["job.plan"]


@pytest.mark.parametrize("name", ["parity", "sliced", "direct", "partition", "naive", "mixed"])
def test_version_1_files_still_run(name):
    result = zxcontract.Plan.load(VERSION_1 / f"{name}.plan").run()
    assert result.method == name.replace("sliced", "parity")
    samples.assert_close(
        result.amplitude, oracle.amplitude(read_circuit(VERSION_1 / "circuit.qasm"), result.output, "+")
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged or cut short"),
        (lambda text: text.replace('"eighths":[', '"eighths":[1,'), "damaged"),
        (lambda text: text.replace('"version":1', '"version":3'), "version 3.*upgrade"),
        (lambda text: "", "not a plan file"),
        (lambda text: "OPENQASM 2.0;", "not a plan file"),
        (lambda text: '{"a":' + "[" * 100_000, "not a plan file"),
        (lambda text: (VERSION_1 / "calibration.json").read_text(), "not a plan file"),
    ],
)
def test_damaged_foreign_and_newer_files_are_refused(spoil, message, tmp_path):
    path = tmp_path / "job.plan"
    path.write_text(spoil(STORED[0].read_text()))
    with pytest.raises(zxcontract.InputError, match=message):
        zxcontract.Plan.load(path)


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(zxcontract.InputError, match=r"cannot read .*absent"):
        zxcontract.Plan.load(tmp_path / "absent")
    with pytest.raises(zxcontract.InputError, match=r"cannot write .*absent"):
        zxcontract.Plan.load(STORED[0]).save(tmp_path / "absent" / "job.plan")


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        if isinstance(node[key], dict | list):
            yield from places(node[key])
        if isinstance(node, dict) or key < 4:
            yield node, key


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_any_content_under_a_good_checksum_runs_or_is_refused(stored, tmp_path):
    rng, original, refused = random.Random(stored.name), json.loads(stored.read_text())["content"], 0
    oddities = [
        -1,
        0,
        1,
        2,
        5,
        63,
        64,
        10**6,
        2**31,
        2**70,
        -(2**40),
        0.5,
        1e308,
        float("nan"),
        None,
        "",
        "?",
        [],
        [0],
        [[0, 0]],
        {},
    ]
    for _ in range(120):
        content = copy.deepcopy(original)
        node, key = rng.choice(list(places(content)))
        if rng.random() < 0.2:
            del node[key]
        else:
            node[key] = rng.choice(oddities)
        (tmp_path / "job.plan").write_bytes(encode_document("plan", 1, content))
        try:
            plan = zxcontract.Plan.load(tmp_path / "job.plan")
            assert str(plan)
            plan.run(time_limit=0.5, threads=1)
        except zxcontract.Error:
            refused += 1
    assert refused > 60


def test_saving_through_a_link_keeps_the_link(tmp_path):
    (link := tmp_path / "link.plan").symlink_to(tmp_path / "real.plan")
    zxcontract.plan("qreg q[1]; x q;", "1").save(link)
    assert link.is_symlink() and zxcontract.Plan.load(tmp_path / "real.plan").run().amplitude == 1
