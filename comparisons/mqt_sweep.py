"""Every MQT Bench circuit of up to 16 qubits against Qiskit's state vector: as an object, and as OpenQASM 2 and 3."""

from __future__ import annotations

from collections import Counter

import numpy as np

import zxcontract
from comparisons.contest import exit_with
from comparisons.study import Study, run_study


def check(name: str, qubits: int) -> list[str]:
    from comparisons import mqt_circuits

    circuit = mqt_circuits.benchmark(name, qubits)
    if circuit is None or circuit.num_qubits > 16:
        return []
    if not mqt_circuits.is_unitary(circuit):
        try:
            zxcontract.amplitude(circuit)
        except zxcontract.InputError:
            return ["dynamic, refused"]
        raise AssertionError("a dynamic circuit was not refused")
    for form in mqt_circuits.FORMS:
        source, state = mqt_circuits.source_and_state(circuit, form)
        likeliest = int(np.abs(state).argmax())
        value = zxcontract.amplitude(source, format(likeliest, f"0{circuit.num_qubits}b"), memory="4GiB")
        assert abs(value - state[likeliest]) <= 1e-8 * abs(state[likeliest]), f"{form}: {value}, not {state[likeliest]}"
    return ["matches in all three forms"]


def sweep(study: Study) -> None:
    from comparisons.mqt_circuits import NAMES

    verdicts: Counter[str] = Counter()
    unfinished = []
    for name in ["qft", "grover"] if study.quick else NAMES:
        for qubits in [4] if study.quick else range(1, 17):
            outcome = study.measure(check, name=name, qubits=qubits)
            verdicts.update(outcome.value if outcome.status == "ok" else [outcome.status])
            if outcome.status in ("timeout", "memory"):
                unfinished.append(f"{name} from {qubits} qubits")
                break
    note = f"Not finished in 60 s, Qiskit's share included: {', '.join(unfinished)}." if unfinished else ""
    study.table("MQT Bench", ["Verdict", "Circuits"], verdicts.items(), note)


if __name__ == "__main__":
    exit_with(lambda: run_study("mqt", __doc__, [sweep]))
