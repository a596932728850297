"""A Cirq simulator. A program switches by changing the line that makes its simulator."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, cast

import numpy as np

try:
    import cirq
except ImportError:
    raise ImportError("this plug-in needs Cirq: install the cirq extra, or pip install cirq-core") from None

from zxcontract import InputError, amplitudes, plan_samples
from zxcontract.plugins.arguments import leaves_seeds_to_checkpoint, split_noise, whole_number
from zxcontract.plugins.sweeps import Means, Sweep
from zxcontract.toolkit import ReadCircuit, read_circuit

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

    def __init__(self, *, seed: Any = None, dtype: Any = None, **options: Any) -> None:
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
        self._means = Means(self._options)
        self._leaves_seeds = leaves_seeds_to_checkpoint(seed, self._options)
        self._random: Any
        if seed is None or seed is np.random:
            self._random = None  # stands for NumPy's global generator, which cannot be pickled
        elif isinstance(seed, np.random.RandomState | np.random.Generator):
            self._random = seed
        else:
            self._random = np.random.default_rng(whole_number("seed", seed, 0))

    def run_sweep_iter(self, program: Any, params: Any, repetitions: int = 1) -> Iterator[cirq.Result]:
        repetitions, resolvers = whole_number("repetitions", repetitions, 0), list(cirq.to_resolvers(params))
        sweep = _sweep(program, resolvers, self.noise, read_once=len(resolvers) > 1)
        for resolver, circuit in zip(resolvers, sweep, strict=True):
            if not circuit.record:
                raise InputError("the circuit has no measurements to sample")
            if circuit.dynamic and (looped := _looped_keys(program.all_operations(), resolver)):
                message = f"the records of {sorted(looped)} hold only the last round of repeat_until"
                warnings.warn(message, stacklevel=2)
            bits = plan_samples(circuit, **self._options).records(repetitions, self._next_seed()).view(np.int8)
            yield cirq.ResultDict(params=resolver, records=_by_key(bits, circuit))

    def _run(self, circuit: Any, param_resolver: Any, repetitions: int) -> dict[str, Any]:
        return dict(next(self.run_sweep_iter(circuit, param_resolver, repetitions)).records)

    def _next_seed(self) -> int | None:
        if self._leaves_seeds:
            return None
        return int.from_bytes((self._random or np.random).bytes(8))

    def compute_amplitudes_sweep_iter(
        self, program: Any, bitstrings: Sequence[int], params: Any, qubit_order: Any = cirq.QubitOrder.DEFAULT
    ) -> Iterator[Sequence[complex]]:
        qubits, resolvers = _ordered_qubits(program, qubit_order), list(cirq.to_resolvers(params))
        places = sorted(range(len(qubits)), key=qubits.__getitem__)  # a circuit is read in Cirq's sorted order
        states = [_basis_state("each of the bitstrings", number, len(qubits)) for number in bitstrings]
        outputs = ["".join(state[place] for place in places) for state in states]
        start = _start(program, qubits, None)
        for circuit in _sweep(program, resolvers, self.noise, start, read_once=len(resolvers) > 1):
            if circuit.record:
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
        qubits = _ordered_qubits(program, qubit_order)
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise InputError("the circuit has terminal measurements; set permit_terminal_measurements=True")
        sweep = _sweep(program, list(cirq.to_resolvers(params)), self.noise, _start(program, qubits, initial_state))
        sums = [cirq.PauliSum.wrap(one) for one in (observables if isinstance(observables, list) else [observables])]
        numbered = tuple(sorted(qubits))

        def means(circuit: ReadCircuit, rows: Any, observable: cirq.PauliSum) -> Any:
            if not circuit.dynamic and (measured := circuit.measured_qubits):
                observable = _after_measuring(observable, {numbered[qubit] for qubit in measured})
            terms = tuple((frozenset(term.items()), term.coefficient) for term in observable)
            return self._means.of(circuit, rows, (terms, numbered, len(program)), lambda: observable)

        if sweep.unbound is not None and sums:
            yield from np.transpose([means(sweep.unbound, sweep.table, one) for one in sums]).tolist()
        else:
            for circuit in sweep:
                yield [float(means(circuit, [()], one)[0]) for one in sums]


def _sweep(
    program: Any, resolvers: list[cirq.ParamResolver], noise: Any, start: Any = None, read_once: bool = True
) -> Sweep:
    """The circuit at each resolver, after the moment `start`, which is free of noise."""
    _check_circuit(program)
    model = None if noise == cirq.NO_NOISE else noise

    def read(circuit: cirq.AbstractCircuit) -> ReadCircuit:
        if start is None:
            return read_circuit(circuit, model)
        noisy = circuit if model is None else circuit.unfreeze(copy=False).with_noise(model)
        return read_circuit(cirq.Circuit.from_moments(start, *noisy))

    # A noise model may tell gates apart by their angles, so it sees them resolved.
    read_unbound = (lambda: read(program)) if read_once and model is None else None
    return Sweep(resolvers, lambda row: read(cirq.resolve_parameters(program, resolvers[row])), read_unbound)


def _check_circuit(program: Any) -> None:
    if not isinstance(program, cirq.AbstractCircuit):
        raise InputError(f"the simulator runs a Cirq circuit, not a value of type {type(program).__name__}")


def _ordered_qubits(program: Any, qubit_order: Any) -> tuple[cirq.Qid, ...]:
    _check_circuit(program)
    return cirq.QubitOrder.as_qubit_order(qubit_order).order_for(program.all_qubits())


def _basis_state(name: str, number: Any, qubits: int) -> str:
    if (number := whole_number(name, number, 0)) >> qubits:
        raise InputError(f"{name} must be less than 2^{qubits}, not {number}")
    return f"{number:0{qubits}b}" if qubits else ""


def _start(program: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], state: Any) -> cirq.Moment | None:
    """Prepares the initial state, and brings in the qubits that only the order names. None if neither is needed."""
    if isinstance(state, cirq.ProductState):
        if list(state.qubits) != list(qubits):  # in another order, Cirq would deal the states to other qubits
            raise InputError("a ProductState as initial_state needs the circuit's qubits, and the default qubit_order")
        vectors = [state[qubit].state_vector() for qubit in state.qubits]
        gates = [cirq.MatrixGate(np.array([[a, -np.conj(b)], [b, np.conj(a)]], complex)) for a, b in vectors]
        return cirq.Moment(gate(qubit) for gate, qubit in zip(gates, qubits, strict=True))
    if np.ndim(state) == 0:
        bits = list(map(int, _basis_state("initial_state", 0 if state is None else state, len(qubits))))
    elif np.shape(state) == (len(qubits),) and set(state) <= {0, 1}:
        bits = list(state)
    else:
        raise InputError("initial_state must be an integer, a bit for each qubit or a ProductState, and not a vector")
    if not any(bits) and len(qubits) == len(program.all_qubits()):
        return None
    return cirq.Moment(cirq.X(qubit) if bit else cirq.I(qubit) for qubit, bit in zip(qubits, bits, strict=True))


def _by_key(bits: Any, circuit: ReadCircuit) -> dict[str, Any]:
    """Each key's bits by shot, by measurement and by qubit."""
    parts: dict[str, list[Any]] = {}
    start, record = 0, cast(Sequence[tuple[str, int]], circuit.record)
    for (key, _), columns in groupby(record):
        stop = start + len(list(columns))
        parts.setdefault(key, []).append(bits[:, None, start:stop])
        start = stop
    for key, measurements in parts.items():
        if len({part.shape for part in measurements}) > 1:
            raise InputError(f"the key '{key}' is measured on different numbers of qubits")
    return {key: found[0] if len(found) == 1 else np.concatenate(found, axis=1) for key, found in parts.items()}


def _looped_keys(operations: Iterable[cirq.Operation], resolver: cirq.ParamResolver) -> set[str]:
    keys: set[str] = set()
    for operation in operations:
        if isinstance(operation.gate, cirq.MeasurementGate) or not cirq.is_measurement(operation):
            continue
        resolved = cirq.resolve_parameters(operation.untagged, resolver)
        if getattr(resolved, "repeat_until", None) is not None:
            keys |= cirq.measurement_key_names(resolved)
        elif isinstance(resolved, cirq.CircuitOperation):
            keys |= _looped_keys(resolved.mapped_circuit().all_operations(), resolver)
        else:
            keys |= _looped_keys(cirq.decompose_once(resolved, ()), resolver)
    return keys


def _after_measuring(observable: cirq.PauliSum, measured: set[cirq.Qid]) -> cirq.PauliSum:
    """`expectation` passes over a unitary circuit's final measurements, after which an X or a Y averages to 0."""
    terms = [term for term in observable if all(term[qubit] == cirq.Z for qubit in measured & term.keys())]
    return cirq.PauliSum.from_pauli_strings(terms or [0 * cirq.PauliString()])
