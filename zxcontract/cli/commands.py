"""What each command does and prints."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from time import monotonic
from typing import Any

import zxcontract
from zxcontract.circuits.files import read_file
from zxcontract.circuits.read import read_circuit
from zxcontract.cli import shot_files, streams
from zxcontract.cli.output_files import OutputFiles
from zxcontract.diagram.outputs import checked_outputs
from zxcontract.diagram.question import checked_input
from zxcontract.errors import InputError, within_budget
from zxcontract.planning.options import Options
from zxcontract.queries.amplitudes import answer_batch
from zxcontract.queries.expectation import value_and_gradient
from zxcontract.queries.probability import scaled_probability
from zxcontract.scaled import Scaled
from zxcontract.storage.calibration import store_rates


class Command:
    """One run of the command. Each public method is the command of that name."""

    def __init__(self, arguments: Namespace, options: dict[str, Any], output_files: OutputFiles) -> None:
        self._arguments, self._options, self._output_files = arguments, options, output_files
        self._started = monotonic()

    def amplitude(self) -> None:
        arguments, outputs = self._arguments, self._outputs()
        if not arguments.outputs and len(outputs) == 1 and "." not in outputs[0]:
            self._print_result(
                self._run(zxcontract.plan(self._circuit(), outputs[0], arguments.input, **self._options))
            )
            return
        with within_budget():
            options = Options(self._options)
            circuit = read_circuit(self._circuit(), values=options.values)
            states = checked_outputs(outputs, circuit)
            waiting = (state.tobytes().decode() for state in states)
            for rows, method in answer_batch(circuit, checked_input(arguments.input, circuit), states, options, True):
                for mantissas, exponent in zip(rows.mantissas, rows.exponents.tolist(), strict=True):
                    self._print_table(next(waiting), mantissas, exponent, method)
                streams.flush_answers()

    def plan(self) -> None:
        arguments = self._arguments
        plan = zxcontract.plan(self._circuit(), arguments.output, arguments.input, **self._options)
        keys = ("method", "t_count", "segments", "width", "slices", "projected_seconds", "projected_bytes")
        self._print({key: getattr(plan, key) for key in keys}, plan.__repr__)
        self._output_files.require_no_clash()
        if arguments.draw:  # first, since it may yet be refused
            plan.draw(arguments.draw)
        if arguments.save:
            plan.save(arguments.save)

    def run(self) -> None:
        self._print_result(zxcontract.Plan.load(self._arguments.file).run(**self._options))

    def probability(self) -> None:
        value = scaled_probability(
            self._circuit(), self._arguments.output, self._arguments.input, self._options
        ).normalised()
        mantissa, exponent = value.mantissas[0, 0].real, int(value.exponents[0])
        fields = {"probability": math.ldexp(mantissa, exponent), "mantissa": mantissa, "exponent": exponent}
        self._print(fields, lambda: _number(mantissa, exponent))

    def expect(self) -> None:
        if self._arguments.gradient:
            self._expect_with_gradient()
            return
        value = zxcontract.expectation(self._circuit(), self._observable(), self._arguments.input, **self._options)
        self._print({"expectation": value}, lambda: f"{value:.15g}")

    def sample(self) -> None:
        arguments = self._arguments
        if arguments.format != "counts":
            if arguments.json and arguments.out == "-":
                raise InputError(f"--json and --format {arguments.format} cannot share standard output; give --out")
            plan = self._sample_plan()
            with self._output_files.opened(arguments.out) as file:
                shot_files.write_records(plan, arguments.shots, arguments.format, file)
            if arguments.json:
                self._print({"shots": arguments.shots}, str)
            return
        counts = zxcontract.sample(self._circuit(), arguments.shots, arguments.input, **self._options)
        text = self._text({"counts": counts}, lambda: "\n".join(f"{bits} {count}" for bits, count in counts.items()))
        with self._output_files.opened(arguments.out) as file:
            file.write(f"{text}\n".encode())

    def detect(self) -> None:
        arguments, plan = self._arguments, self._sample_plan()
        if not plan.detector_count and not plan.observable_count:
            raise InputError("the circuit has no detectors or observables; the sample command draws its measurements")
        if arguments.json and arguments.out == "-":
            kept = plan.survivors(arguments.shots, postselect=None if arguments.postselect else (), raw=arguments.raw)
        else:
            with self._output_files.opened(arguments.out) as file:
                kept = shot_files.write_detectors(
                    plan, arguments.shots, arguments.format, file, arguments.postselect, arguments.raw
                )
        if arguments.json:
            self._print({"shots": kept.shots, "kept": kept.kept, "flips": kept.flips.tolist()}, str)

    def calibrate(self) -> None:
        from zxcontract.execution.calibration import measure_rates

        rates = measure_rates()
        path = store_rates(rates)
        lines = [f"{name:<15} {rate:.3g} a second" for name, rate in asdict(rates).items()]
        self._print({**asdict(rates), "path": path}, lambda: "\n".join([*lines, f"stored in {path}"]))

    def _expect_with_gradient(self) -> None:
        options = dict(self._options)
        values, circuit = options.pop("values", None), read_circuit(self._circuit(), unbound=True)
        value, slopes = value_and_gradient(circuit, self._observable(), values, self._arguments.input, options)
        lines = [f"{name} {slope + 0:.15g}" for name, slope in zip(circuit.parameters, slopes, strict=True)]
        fields = {"expectation": value, "gradient": slopes.tolist(), "parameters": circuit.parameters}
        self._print(fields, lambda: "\n".join([f"{value:.15g}", *lines]))

    def _sample_plan(self) -> zxcontract.SamplePlan:
        return zxcontract.plan_samples(self._circuit(), self._arguments.input, **self._options)

    def _circuit(self) -> Any:
        name = self._arguments.file
        return streams.read_standard_input() if name == "-" else _Path(name)

    def _observable(self) -> Any:
        name = self._arguments.observable
        if name is None:
            return self._arguments.pauli
        if name == "-" == self._arguments.file:
            raise InputError("the circuit and the observable cannot both come from standard input")
        return streams.read_standard_input() if name == "-" else _Path(name)

    def _outputs(self) -> list[str]:
        outputs, name = self._arguments.output or [], self._arguments.outputs
        if name is None:
            return outputs or ["0"]
        if name == "-" == self._arguments.file:
            raise InputError("the circuit and the outputs cannot both come from standard input")
        text = streams.read_standard_input() if name == "-" else read_file(name)
        listed = [line.strip() for line in text.decode(errors="replace").splitlines() if line.strip()]
        if not listed:
            raise InputError(f"{name} lists no outputs")
        return outputs + listed

    def _run(self, plan: zxcontract.Plan) -> zxcontract.Result:
        """With what planning left of the time limit."""
        limit = self._options.get("time_limit")
        if limit is None or plan.projected_seconds > limit:
            return plan.run()
        return plan.run(time_limit=max(limit - (monotonic() - self._started), plan.projected_seconds))

    def _print_table(self, output: str, mantissas: Any, exponent: int, method: str) -> None:
        template, dots = output.replace(".", "{}"), output.count(".")
        for start in range(0, len(mantissas), 4096):
            block = mantissas[start : start + 4096, None]
            values = Scaled(block, Scaled.of(0, exponent).exponents.repeat(len(block))).normalised()
            for at, (mantissa, shift) in enumerate(
                zip(values.mantissas[:, 0].tolist(), values.exponents.tolist(), strict=True)
            ):
                bits = format(start + at, f"0{dots}b")
                self._print_result(zxcontract.Result(template.format(*bits), mantissa, shift, method, 0), labelled=True)

    def _print_result(self, result: zxcontract.Result, labelled: bool = False) -> None:
        parts = [result.mantissa.real + 0.0, result.mantissa.imag + 0.0]
        fields = {
            "output": result.output,
            "amplitude": [math.ldexp(part, min(result.exponent, 1022)) for part in parts],
            "mantissa": parts,
            "exponent": result.exponent,
            "method": result.method,
        }
        self._print(
            fields, lambda: (f"{result.output} " if labelled else "") + _number(result.mantissa, result.exponent)
        )

    def _print(self, fields: dict[str, Any], text: Callable[[], str]) -> None:
        streams.print_answer(self._text(fields, text))

    def _text(self, fields: dict[str, Any], text: Callable[[], str]) -> str:
        return json.dumps({**fields, "seconds": monotonic() - self._started}) if self._arguments.json else text()


class _Path:
    """Marks a name as a path, whatever it looks like, without the cost of importing pathlib."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __fspath__(self) -> str:
        return self._name


def _number(mantissa: complex, exponent: int) -> str:
    if abs(exponent) > 1000:
        return f"({mantissa + 0:.15g}) * 2^{exponent}"
    return f"{mantissa * 2.0**exponent + 0:.15g}"
