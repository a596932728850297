"""A Qiskit backend, in the place of AerSimulator."""

from __future__ import annotations

import os
import sys
import time
import uuid
import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from qiskit import QuantumCircuit, providers
from qiskit.circuit import CONTROL_FLOW_OP_NAMES
from qiskit.result.models import ExperimentResult, ExperimentResultData
from qiskit.transpiler import Target

from zxcontract import BudgetError, InputError, plan_samples
from zxcontract.plugins.arguments import whole_number
from zxcontract.plugins.qiskit.results import CountsData, Result
from zxcontract.plugins.qiskit.sweeps import rows_of_binds, seeds_from, sweep_of
from zxcontract.plugins.qiskit.targets import lacking_gates, target_for
from zxcontract.toolkit import ReadCircuit, check_options, memory_for_tables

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
# Aer's exact methods all have our distribution. Its other values ask for what we do not have.
_CHOICES = {"method": ("automatic", "statevector", "density_matrix", "stabilizer"), "device": ("CPU",)}
_PASSED_ON = ("precision", "time_limit", "client", "checkpoint", "progress")
_LISTED_SHOT_BYTES = 16  # a pointer in an array, and one in the list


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
        """As in Aer, None restores an option's default."""
        self._checked(fields)
        super().set_options(**{name: _DEFAULTS[name] if value is None else value for name, value in fields.items()})

    def set_option(self, key: str, value: Any) -> None:
        self.set_options(**{key: value})

    def clear_options(self) -> None:
        self.set_options(**_DEFAULTS)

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

    def run(
        self,
        run_input: Any = None,
        parameter_binds: Sequence[Mapping[Any, Any]] | None = None,
        *,
        circuits: Any = None,
        **options: Any,
    ) -> Any:
        """Runs a circuit or a list of them, and returns the finished job. `circuits` is Aer's name for `run_input`.

        `parameter_binds` has a mapping for each circuit, from its parameters to lists of values.
        """
        chosen, started = self._checked(options), time.perf_counter()
        if (run_input is None) == (circuits is None):
            raise InputError("run needs its circuits once: as the first argument, or as circuits")
        given = run_input if circuits is None else circuits
        sources = list(given) if isinstance(given, list | tuple) else [given]
        if parameter_binds and (isinstance(parameter_binds, Mapping) or len(parameter_binds) != len(sources)):
            raise InputError(f"parameter_binds must be a list with a mapping for each of the {len(sources)} circuits")
        seeds, results = seeds_from(chosen["seed_simulator"], chosen), []
        for source, binds in zip(sources, parameter_binds or [{}] * len(sources), strict=True):
            _check_instructions(source)
            self._warn_of_lacking_gates(source, chosen["noise_model"])
            for circuit in sweep_of(source, rows_of_binds(source, binds), chosen["noise_model"]):
                results.append(_experiment(source, circuit, next(seeds), chosen))
        result = Result(
            backend_name=self.name,
            backend_version=self.backend_version,
            job_id=str(uuid.uuid4()),
            success=True,
            results=results,
            date=datetime.now().isoformat(),
            status="COMPLETED",
            time_taken=time.perf_counter() - started,
            metadata={},
        )
        return _FinishedJob(self, sources, result)

    def _warn_of_lacking_gates(self, circuit: QuantumCircuit, noise_model: Any) -> None:
        if self._given_target is None or noise_model is None:
            return
        if lacking := lacking_gates(circuit, self._given_target, noise_model):
            warnings.warn(
                f"the device lacks {', '.join(lacking[:5])}, and a gate that it lacks may run without noise; "
                "transpile the circuit for this backend first",
                stacklevel=3,
            )

    def _checked(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """All options, with these changes."""
        chosen = {**self.options, **changes}
        if unknown := chosen.keys() - _DEFAULTS.keys():
            raise InputError(f"the option {min(unknown)!r} is not honoured; the options are {', '.join(_DEFAULTS)}")
        for name, choices in _CHOICES.items():
            if chosen[name] not in (None, *choices):
                raise InputError(f"the option {name}={chosen[name]!r} is not honoured; leave it out")
        for name in ("basis_gates", "coupling_map"):
            if chosen[name] is not None and self._given_target is not None:
                raise InputError(f"the option {name} is not honoured beside a target")
        if (model := chosen["noise_model"]) is not None and not _is_noise_model(model):
            raise InputError(f"noise_model must be an Aer NoiseModel, not a value of type {type(model).__name__}")
        if chosen["shots"] is None:
            chosen["shots"] = self.options.shots or _DEFAULTS["shots"]
        chosen["shots"] = whole_number("shots", chosen["shots"], 1)
        for name in ("seed_simulator", "max_parallel_threads", "max_memory_mb"):
            if chosen[name] is not None:
                chosen[name] = whole_number(name, chosen[name])
        check_options(**_our_options(chosen))
        return chosen


class _FinishedJob(providers.JobV1):
    _async = False

    def __init__(self, backend: Backend, circuits: list[QuantumCircuit], result: Result) -> None:
        super().__init__(backend, result.job_id)
        self._circuits, self._result = circuits, result

    def circuits(self) -> list[QuantumCircuit]:
        return self._circuits

    def submit(self) -> None:
        raise providers.JobError("the job has already run")

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> providers.JobStatus:
        return providers.JobStatus.DONE

    def cancel(self) -> bool:
        return False


def _is_noise_model(value: object) -> bool:
    noise = sys.modules.get("qiskit_aer.noise")  # whoever has a model has imported it
    return noise is not None and isinstance(value, noise.NoiseModel)


def _limit(chosen: Mapping[str, Any], name: str) -> int | None:
    """In Aer, a limit of 0 or less is no limit."""
    value: int = chosen[name] or 0
    return value if value > 0 else None


def _our_options(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Aer's limit on memory is for the state alone, and ours for the whole process."""
    threads, megabytes = _limit(chosen, "max_parallel_threads"), _limit(chosen, "max_memory_mb")
    memory = None if megabytes is None else memory_for_tables(megabytes << 20, threads)
    return {"threads": threads, "memory": memory} | {name: chosen[name] for name in _PASSED_ON}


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


def _check_room_to_list(shots: int) -> None:
    if 2 * _LISTED_SHOT_BYTES * shots > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise BudgetError(f"a list of {shots:,} shots needs over half of this machine's memory; leave out memory=True")


def _experiment(
    source: QuantumCircuit, circuit: ReadCircuit, seed: int | None, chosen: Mapping[str, Any]
) -> ExperimentResult:
    shots, started, data = chosen["shots"], time.perf_counter(), ExperimentResultData()
    metadata = {"method": "zxcontract", "num_qubits": source.num_qubits, "num_clbits": source.num_clbits}
    if written := circuit.record:  # as in Aer, a circuit that measures nothing has no counts
        if chosen["memory"]:
            _check_room_to_list(shots)
        counts = CountsData(
            plan_samples(circuit, **_our_options(chosen)).counts(shots, seed), written, source.num_clbits
        )
        data = counts.with_memory(seed) if chosen["memory"] else counts
    header = {
        "name": source.name,
        "n_qubits": source.num_qubits,
        "memory_slots": source.num_clbits,
        "qreg_sizes": [[register.name, register.size] for register in source.qregs],
        "creg_sizes": [[register.name, register.size] for register in source.cregs],
        "global_phase": 0.0 if getattr(source.global_phase, "parameters", None) else float(source.global_phase),
        "metadata": source.metadata,
    }
    return ExperimentResult(
        shots,
        True,
        data,
        status="DONE",
        header=header,
        seed_simulator=seed,
        metadata=metadata,
        time_taken=time.perf_counter() - started,
    )
