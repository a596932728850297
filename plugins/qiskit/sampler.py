"""Qiskit's V2 sampler."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
from qiskit import primitives
from qiskit.primitives.containers.sampler_pub import SamplerPub

from zxcontract.circuits.parameters import checked_values
from zxcontract.planning.options import SampleKeywords, checked_integer
from zxcontract.plugins.qiskit.jobs import submitted
from zxcontract.plugins.qiskit.records import big_endian, circuits_at
from zxcontract.plugins.sweeps import split_noise
from zxcontract.queries.sampling import plan_samples


class Sampler(primitives.BaseSamplerV2):
    """Exact shots, in Qiskit's bit order. With a seed, each call of `run` gives the same shots.

    Circuits may be dynamic, and the option `noise` takes an Aer noise model.
    """

    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: int | np.random.Generator | None = None,
        **options: Unpack[SampleKeywords],
    ) -> None:
        self.default_shots = checked_integer("default_shots", default_shots, 1)
        self.seed = seed if seed is None or isinstance(seed, np.random.Generator) else checked_integer("seed", seed, 0)
        self._noise, self._options = split_noise(options)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        generator = np.random.default_rng(self.seed)
        coerced = [SamplerPub.coerce(pub, self.default_shots if shots is None else shots) for pub in pubs]
        return submitted(lambda pub: self._sample(pub, generator), coerced)

    def _sample(self, pub: Any, generator: np.random.Generator) -> Any:
        source, names = pub.circuit, [parameter.name for parameter in pub.circuit.parameters]
        table = pub.parameter_values.as_array(source.parameters).reshape(pub.size, len(names))
        rows = [dict(zip(names, row, strict=True)) for row in checked_values(table, names, rows=True).tolist()]
        registers = {register.name: [source.find_bit(bit).index for bit in register] for register in source.cregs}
        arrays = {
            name: np.zeros((*pub.shape, pub.shots, -(-len(bits) // 8)), np.uint8) for name, bits in registers.items()
        }
        for place, circuit in zip(np.ndindex(pub.shape), circuits_at(source, rows, self._noise), strict=True):
            if written := circuit.events.record.tolist():
                seed = int(generator.integers(2**63))
                records = plan_samples(circuit, **self._options).records(pub.shots, seed, packed=True)
                for name, bits in registers.items():
                    arrays[name][place] = big_endian(records, written, bits)
        data = {name: primitives.BitArray(arrays[name], len(bits)) for name, bits in registers.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": source.metadata}
        return primitives.SamplerPubResult(primitives.DataBin(**data, shape=pub.shape), metadata)
