"""A Qiskit backend, in the place of AerSimulator."""

from __future__ import annotations

import secrets
import time
import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, providers
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.result.models import ExperimentResult, ExperimentResultData
from qiskit.transpiler import Target

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.parameters import checked_values
from zxcontract.circuits.synthesis.building import library_classes
from zxcontract.errors import InputError
from zxcontract.planning.options import Options, checked_integer
from zxcontract.plugins.qiskit.records import circuits_at
from zxcontract.plugins.qiskit.results import CountsData, Result, memory_data
from zxcontract.plugins.qiskit.targets import target_for
from zxcontract.plugins.sweeps import Values
from zxcontract.queries.sampling import plan_samples

_DEFAULTS: dict[str, Any] = {
    "shots": 1024,
    "memory": False,
    "seed_simulator": None,
    "noise_model": None,
    "basis_gates": None,
    "coupling_map": None,
    "method": "automatic",
    "device": "CPU",
    "precision": "double",
    "max_parallel_threads": None,
    "max_memory_mb": None,
    "time_limit": None,
    "client": None,
    "checkpoint": None,
    "progress": None,
}
_FIXED = ("method", "device")  # Aer's other values for these ask for what we do not have
_PASSED_ON = ("precision", "time_limit", "client", "checkpoint", "progress")


class Backend(providers.BackendV2):
    """Exact counts and memory for `transpile` and `run`, with AerSimulator's options and results.

    Example:
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.x(0), circuit.measure_all()
        >>> Backend().run(circuit, shots=5).result().get_counts()
        {'01': 5}

    Raises:
        InputError: If an option or an instruction is not honoured.
    """

    def __init__(self, *, target: Target | None = None, **options: Any) -> None:
        super().__init__(name="zxcontract", description="An exact simulator")
        self._given_target = target
        self._made_target: tuple[Any, Target] | None = None
        self.set_options(**options)

    @classmethod
    def from_backend(cls, backend: providers.BackendV2, **options: Any) -> Backend:
        """With a device's target and, unless `noise_model` is given, the noise model that Aer makes of it."""
        if not isinstance(backend, providers.BackendV2):
            raise InputError(f"from_backend needs a BackendV2, not a value of type {type(backend).__name__}")
        if "noise_model" not in options:
            try:
                from qiskit_aer.noise import NoiseModel
            except ImportError:
                raise InputError(
                    "a device's noise needs Aer: install the aer extra, or pip install qiskit-aer"
                ) from None
            options["noise_model"] = NoiseModel.from_backend(backend)
        simulator = cls(target=backend.target, **options)
        simulator.name = f"zxcontract_from({backend.name})"
        return simulator

    @classmethod
    def _default_options(cls) -> providers.Options:
        return providers.Options(**_DEFAULTS)

    def set_options(self, **fields: Any) -> None:
        self._checked(fields)
        super().set_options(**fields)

    @property
    def max_circuits(self) -> None:
        return None

    @property
    def target(self) -> Target:
        if self._given_target is not None:
            return self._given_target
        options = self.options
        # A noise model can gain gates after it is given.
        sources = options.basis_gates, options.coupling_map, options.noise_model and options.noise_model.basis_gates
        key = [source if source is None else list(source) for source in sources]
        if self._made_target is None or self._made_target[0] != key:
            self._made_target = key, target_for(options.basis_gates, options.coupling_map, options.noise_model)
        return self._made_target[1]

    @property
    def coupling_map(self) -> Any:
        return self.target.build_coupling_map()

    def run(self, run_input: Any, parameter_binds: Sequence[Mapping[Any, Any]] | None = None, **options: Any) -> Any:
        """Runs a circuit or a list of them, and returns the finished job.

        `parameter_binds` has a mapping for each circuit, from its parameters to lists of values.
        """
        chosen, started = self._checked(options), time.perf_counter()
        sources = list(run_input) if isinstance(run_input, list | tuple) else [run_input]
        if parameter_binds and len(parameter_binds) != len(sources):
            raise InputError(f"parameter_binds has {len(parameter_binds)} mappings for {len(sources)} circuits")
        seed = secrets.randbits(63) if chosen["seed_simulator"] is None else int(chosen["seed_simulator"])
        later_seeds, results = np.random.default_rng(seed), []
        for source, binds in zip(sources, parameter_binds or [{}] * len(sources), strict=True):
            _check_instructions(source)
            for circuit in circuits_at(source, _rows(source, binds), chosen["noise_model"]):
                results.append(_experiment(source, circuit, seed, chosen))
                seed = int(later_seeds.integers(2**63))
        result = Result(
            backend_name=self.name,
            backend_version=self.backend_version,
            job_id=str(uuid.uuid4()),
            success=True,
            results=results,
            date=datetime.now().isoformat(),
            status="COMPLETED",
            time_taken=time.perf_counter() - started,
        )
        return _FinishedJob(self, result)

    def _checked(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """All options, with these changes."""
        chosen = {**self.options, **changes}
        if unknown := chosen.keys() - _DEFAULTS.keys():
            raise InputError(f"the option {min(unknown)!r} is not honoured; the options are {', '.join(_DEFAULTS)}")
        for name in _FIXED:
            if chosen[name] not in (None, _DEFAULTS[name]):
                raise InputError(f"the option {name}={chosen[name]!r} is not honoured; leave it out")
        for name in ("basis_gates", "coupling_map"):
            if chosen[name] is not None and self._given_target is not None:
                raise InputError(f"the option {name} is not honoured beside a target")
        if (model := chosen["noise_model"]) is not None and "NoiseModel" not in library_classes(model, "qiskit_aer"):
            raise InputError(f"noise_model must be an Aer NoiseModel, not a value of type {type(model).__name__}")
        if chosen["shots"] is None:
            chosen["shots"] = self.options.shots or _DEFAULTS["shots"]
        chosen["shots"] = checked_integer("shots", chosen["shots"], 1)
        for name in ("seed_simulator", "max_parallel_threads", "max_memory_mb"):
            if chosen[name] is not None:
                checked_integer(name, chosen[name], 0)
        Options(_our_options(chosen))
        return chosen


class _FinishedJob(providers.JobV1):
    _async = False

    def __init__(self, backend: Backend, result: Result) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        raise providers.JobError("the job has already run")

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> providers.JobStatus:
        return providers.JobStatus.DONE

    def cancel(self) -> bool:
        return False


def _our_options(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """In Aer, a limit of 0 is no limit."""
    megabytes = chosen["max_memory_mb"]
    limits = {"threads": chosen["max_parallel_threads"] or None, "memory": int(megabytes) << 20 if megabytes else None}
    return limits | {name: chosen[name] for name in _PASSED_ON}


def _check_instructions(circuit: Any) -> None:
    """Readers pass over Aer's save instructions, but here the user would look for their data."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"the backend runs a QuantumCircuit, not a value of type {type(circuit).__name__}")
    names = circuit.count_ops()
    if saves := [name for name in names if name.startswith("save_")]:
        raise InputError(
            f"the backend gives counts and memory, so '{saves[0]}' is not honoured; "
            "use the Estimator, zxcontract.amplitudes or zxcontract.probability"
        )
    if not CONTROL_FLOW_OP_NAMES.isdisjoint(names):
        for instruction in circuit.data:
            for block in instruction.operation.blocks if instruction.is_control_flow() else ():
                _check_instructions(block)


def _rows(circuit: QuantumCircuit, binds: Mapping[Any, Any]) -> list[Values]:
    columns = {key: np.ravel(column).tolist() for key, column in binds.items()}
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"the lists in parameter_binds differ in length: {sorted(lengths)}")
    names = [parameter.name for parameter in circuit.parameters]
    given = [{key: column[row] for key, column in columns.items()} for row in range(max(lengths, default=1))]
    return [dict(zip(names, checked_values(row, names).tolist(), strict=True)) for row in given]


def _experiment(source: QuantumCircuit, circuit: Circuit, seed: int, chosen: Mapping[str, Any]) -> ExperimentResult:
    shots, started, data = chosen["shots"], time.perf_counter(), ExperimentResultData()
    if written := circuit.events.record.tolist():  # as in Aer, a circuit that measures nothing has no counts
        plan = plan_samples(circuit, **_our_options(chosen))
        if chosen["memory"]:
            data = memory_data(plan.records(shots, seed, packed=True), written, source.num_clbits)
        else:
            data = CountsData(plan.counts(shots, seed), written, source.num_clbits)
    header = {
        "name": source.name,
        "n_qubits": source.num_qubits,
        "memory_slots": source.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in source.qregs],
        "creg_sizes": [[register.name, register.size] for register in source.cregs],
        "metadata": source.metadata,
    }
    return ExperimentResult(
        shots,
        True,
        data,
        status="DONE",
        header=header,
        seed_simulator=seed,
        metadata={},
        time_taken=time.perf_counter() - started,
    )
