import io
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from comparisons import generators
from tests import oracle, samples
from zxcontract.circuits.read import read_circuit
from zxcontract.cli.main import main

COMMAND = [sys.executable, "-m", "zxcontract"]
TEXT = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nry(0.7) q[0];\nt q[0];\ncx q[0],q[1];\nrx(0.3) q[1];\n'
CIRCUIT = read_circuit(TEXT)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "a;circuit.qasm").write_text(TEXT)
    return str(tmp_path / "a;circuit.qasm")


@pytest.fixture
def run(capsys):
    def lines(*words):
        assert main([*map(str, words), "--json"]) == 0
        captured = capsys.readouterr()
        assert captured.err == ""
        return [json.loads(line) for line in captured.out.splitlines()]

    return lines


@pytest.mark.parametrize(
    "flags", [["--output", "-+"], ["--output=-+"], ["--output", "--"], ["--output=--"], ["--output", "-"]]
)
def test_states_that_begin_with_a_minus(flags, file, run):
    [line] = run("amplitude", file, "--input", "-0", *flags)
    assert line["output"] == flags[-1].removeprefix("--output=").ljust(2, "-")
    samples.assert_close(complex(*line["amplitude"]), oracle.amplitude(CIRCUIT, line["output"], "-0"))
    assert complex(*line["mantissa"]) * 2.0 ** line["exponent"] == complex(*line["amplitude"])
    assert line["method"] == "parity" and line["seconds"] > 0


def test_outputs_from_flags_and_a_file_and_open_qubits(file, run, tmp_path):
    (tmp_path / "outputs").write_text("11\r\n\r\n +- \r\n", encoding="utf-16")
    lines = run("amplitude", file, "--output", "00", "--outputs", tmp_path / "outputs") + run(
        "amplitude", file, "--output", ".1"
    )
    assert [line["output"] for line in lines] == ["00", "11", "+-", "01", "11"]
    for line in lines:
        samples.assert_close(complex(*line["amplitude"]), oracle.amplitude(CIRCUIT, line["output"]))


def test_plain_output_and_standard_input(monkeypatch, capsys):
    for text, printed in ((TEXT, None), ("qreg q[2200]; h q;", "(1+0j) * 2^-1100\n")):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        assert main(["amplitude", "-", "--output", "1"]) == 0
        out = capsys.readouterr().out
        assert out == printed if printed else complex(out) == pytest.approx(oracle.amplitude(CIRCUIT, "1"))


def test_plan_save_draw_and_run(file, run, tmp_path):
    [plan] = run("plan", file, "--output", "11", "--save", tmp_path / "job", "--draw", tmp_path / "job.png")
    assert {"method", "t_count", "segments", "width", "slices", "projected_seconds", "projected_bytes"} <= plan.keys()
    assert (tmp_path / "job.png").read_bytes().startswith(b"\x89PNG")
    [line] = run("run", tmp_path / "job", "--threads", 1)
    samples.assert_close(complex(*line["amplitude"]), oracle.amplitude(CIRCUIT, "11"))


def test_probability_expect_and_sample(file, run):
    samples.assert_close(run("probability", file, "--output", "1.")[0]["probability"], np.sin(0.35) ** 2)
    samples.assert_close(
        run("expect", file, "--pauli", "-Z0", "--pauli", "2 Z0 Z1")[0]["expectation"], 2 * np.cos(0.3) - np.cos(0.7)
    )
    first, second = (run("sample", file, "--shots", 500, "--seed", 4)[0]["counts"] for _ in range(2))
    assert first == second and sum(first.values()) == 500 and first["00"] > 350


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["amplitude", "absent.qasm"], 2, "absent.qasm"),
        (["amplitude", "FILE", "--output", "012"], 2, "'2' at position 2"),
        (["amplitude", "FILE", "--memory", "much"], 2, "memory"),
        (["amplitude", "FILE", "--memory", "1MiB"], 3, "budget"),
        (["amplitude", "FILE", "--workers", "0"], 2, "workers"),
        (["run", "FILE"], 2, "not a plan file"),
        (["expect", "FILE", "--pauli", "Z9"], 2, "Z9"),
    ],
)
def test_errors_have_a_status_and_one_line(words, status, message, file, capsys):
    assert main([file if word == "FILE" else word for word in words]) == status
    captured = capsys.readouterr()
    assert message in captured.err and captured.err.count("\n") == 1 and not captured.out


def test_local_workers(file, run):
    samples.assert_close(complex(*run("amplitude", file, "--workers", 2)[0]["amplitude"]), oracle.amplitude(CIRCUIT))


@pytest.mark.parametrize("method", ["parity", "direct"])
def test_ctrl_c_stops_a_job_that_would_never_end(method, tmp_path):
    (tmp_path / "deep.qasm").write_text(generators.random_circuit(24, 200_000 if method == "parity" else 1500, 1).qasm)
    words = [
        "amplitude",
        tmp_path / "deep.qasm",
        "--input",
        "+",
        "--method",
        method,
        "--time-limit",
        "inf",
        "--progress",
    ]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE) as process:
        try:
            assert process.stderr.read(10)  # the bar shows that the job is running
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
            assert b"Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_the_main_job_loads_no_heavy_library(file):
    heavy = "qiskit quimb pyzx matplotlib dask distributed cupy cotengra opt_einsum mtkahypar tqdm scipy"
    code = f"import sys, zxcontract.cli.main as m; m.main(['amplitude', {file!r}])"
    code += f"; print(set({heavy.split()}) & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("set()\n")
