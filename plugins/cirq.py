"""A Cirq simulator. A program switches by changing the line that makes its simulator."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np

try:
    import cirq
except ImportError:
    raise ImportError("this plug-in needs Cirq: install the cirq extra, or pip install cirq-core") from None

from zxcontract.circuits.adapters.from_cirq import Converter, symbols_of
from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values
from zxcontract.errors import InputError
from zxcontract.planning.options import SampleKeywords, checked_integer
from zxcontract.plugins.sweeps import Values, read_once, split_noise
from zxcontract.queries.amplitudes import amplitudes
from zxcontract.queries.expectation import expectation, plan_expectation
from zxcontract.queries.sampling import plan_samples

__all__ = ["Simulator"]

_PRECISIONS = {np.dtype(np.complex64): "single", np.dtype(np.complex128): "double"}


class Simulator(cirq.SimulatesSamples, cirq.SimulatesAmplitudes, cirq.SimulatesExpectationValues):
    """Exact samples, amplitudes and expectation values, in Cirq's bit order.

    `seed`, `dtype` and `noise` are as in `cirq.Simulator`, but the default is double precision. Other keywords are
    zxcontract's options.

    Example:
        >>> a, b = cirq.LineQubit.range(2)
        >>> Simulator().run(cirq.Circuit(cirq.X(a), cirq.measure(a, b, key="m")), repetitions=5).histogram(key="m")
        Counter({2: 5})

    Raises:
        InputError: If a circuit, argument or option cannot be used.
    """

    def __init__(self, *, seed: Any = None, dtype: Any = None, **options: Unpack[SampleKeywords]) -> None:
        if dtype is not None:
            precision = next((name for kind, name in _PRECISIONS.items() if kind == dtype), None)
            if precision is None or options.get("precision") not in (None, precision):
                raise InputError(f"dtype must be complex64 or complex128, and agree with precision, not {dtype!r}")
            options["precision"] = precision
        noise, self._options = split_noise(options)
        try:
            self.noise = cirq.NoiseModel.from_noise_model_like(noise)
        except (TypeError, ValueError) as error:
            raise InputError(f"noise must be a Cirq noise model or a one-qubit channel: {error}") from None
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**63, dtype=np.int64)
        is_plain = seed is None or isinstance(seed, np.random.Generator)
        self._random = np.random.default_rng(seed if is_plain else checked_integer("seed", seed, 0))

    def run_sweep_iter(self, program: Any, params: Any, repetitions: int = 1) -> Iterator[cirq.Result]:
        repetitions = checked_integer("repetitions", repetitions, 0)
        sweep = _Sweep(program, params, self.noise)
        for resolver, circuit in zip(sweep.resolvers, sweep.circuits(), strict=True):
            if not sweep.converter.columns:
                raise InputError("the circuit has no measurements to sample")
            if looped := sweep.converter.looped_keys:
                message = f"the records of {sorted(looped)} hold only the last round of repeat_until"
                warnings.warn(message, stacklevel=2)
            seed = int(self._random.integers(2**63))
            bits = plan_samples(circuit, **self._options).records(repetitions, seed).view(np.int8)
            records = {key: _instances(bits, key, spans) for key, spans in sweep.converter.columns.items()}
            yield cirq.ResultDict(params=resolver, records=records)

    def _run(self, circuit: Any, param_resolver: Any, repetitions: int) -> dict[str, Any]:
        return dict(next(self.run_sweep_iter(circuit, param_resolver, repetitions)).records)

    def compute_amplitudes_sweep_iter(
        self, program: Any, bitstrings: Sequence[int], params: Any, qubit_order: Any = cirq.QubitOrder.DEFAULT
    ) -> Iterator[Sequence[complex]]:
        sweep = _Sweep(program, params, self.noise, qubit_order)
        outputs = [sweep.basis_state("each of the bitstrings", number) for number in bitstrings]
        for circuit in sweep.circuits():
            if sweep.converter.columns:
                raise InputError("a circuit that measures has no amplitudes; use cirq.drop_terminal_measurements")
            yield amplitudes(circuit, outputs, **self._options).tolist()

    def simulate_expectation_values_sweep_iter(
        self,
        program: Any,
        observables: Any,
        params: Any,
        qubit_order: Any = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[float]]:
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise InputError("the circuit has terminal measurements; set permit_terminal_measurements=True")
        sweep = _Sweep(program, params, self.noise, qubit_order)
        input = sweep.basis_state("initial_state", 0 if initial_state is None else initial_state)
        sums = [cirq.PauliSum.wrap(one) for one in (observables if isinstance(observables, list) else [observables])]

        def seen(circuit: Circuit) -> list[cirq.PauliSum]:
            return [_after_measuring(one, circuit) for one in sums] if circuit.measured else sums

        if (unbound := sweep.unbound) is not None and unbound.parameters and not unbound.dynamic and sums:
            table = [[row[name] for name in unbound.parameters] for row in sweep.rows]
            columns = [plan_expectation(unbound, one, input, **self._options).value(table) for one in seen(unbound)]
            yield from np.transpose(columns).tolist()
        else:
            for circuit in sweep.circuits():
                yield [expectation(circuit, one, input, **self._options) for one in seen(circuit)]


class _Sweep:
    """A circuit at each of some resolvers."""

    converter: Converter  # of the circuit that was read last

    def __init__(self, program: Any, params: Any, noise: Any, qubit_order: Any = cirq.QubitOrder.DEFAULT) -> None:
        if not isinstance(program, cirq.AbstractCircuit):
            raise InputError(f"the simulator runs a Cirq circuit, not a value of type {type(program).__name__}")
        self._program, self._noise = program, None if noise == cirq.NO_NOISE else noise
        self._qubits = cirq.QubitOrder.as_qubit_order(qubit_order).order_for(program.all_qubits())
        self.resolvers, names = list(cirq.to_resolvers(params)), symbols_of(program)
        self.rows = [{name: resolver.value_of(name) for name in names} for resolver in self.resolvers]
        # A noise model may tell gates apart by their angles, and Cirq lets a coefficient be complex.
        is_plain = self._noise is None and all(_is_real(row, names) for row in self.rows)
        self.unbound = read_once(self.rows, lambda: self._read(program)) if is_plain else None

    def circuits(self) -> Iterator[Circuit]:
        for resolver, row in zip(self.resolvers, self.rows, strict=True):
            if self.unbound is not None:
                yield self.unbound.bound(row)
            else:
                yield self._read(cirq.resolve_parameters(self._program, resolver) if row else self._program).bound(None)

    def basis_state(self, name: str, number: Any) -> str:
        count = len(self._qubits)
        return f"{checked_integer(name, number, 0, 2**count - 1):0{count}b}" if count else ""

    def _read(self, program: cirq.AbstractCircuit) -> Circuit:
        self.converter = Converter(program, self._qubits)
        return self.converter.convert(self._noise)


def _is_real(row: Values, names: list[str]) -> bool:
    try:
        checked_values(row, names)
    except InputError:
        return False
    return True


def _instances(bits: Any, key: str, spans: list[slice]) -> Any:
    """A key's bits by shot, by measurement and by qubit."""
    if len({span.stop - span.start for span in spans}) > 1:
        raise InputError(f"the key '{key}' is measured on different numbers of qubits")
    return bits[:, None, spans[0]] if len(spans) == 1 else np.stack([bits[:, span] for span in spans], axis=1)


def _after_measuring(observable: cirq.PauliSum, circuit: Circuit) -> cirq.PauliSum:
    """`expectation` passes over a unitary circuit's final measurements, after which an X or a Y averages to 0."""
    measured = {circuit.qubit_names[qubit] for qubit in circuit.measured}
    terms = [term for term in observable if all(term[qubit] == cirq.Z for qubit in measured & term.keys())]
    return cirq.PauliSum.from_pauli_strings(terms or [0 * cirq.PauliString()])
