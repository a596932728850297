"""Qiskit's V2 sampler."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qiskit import primitives
from qiskit.primitives.containers.sampler_pub import SamplerPub

from zxcontract import plan_samples
from zxcontract.plugins.arguments import split_noise, whole_number
from zxcontract.plugins.qiskit.jobs import submitted
from zxcontract.plugins.qiskit.records import big_endian
from zxcontract.plugins.qiskit.sweeps import rows_of, seeds_from, sweep_of


class Sampler(primitives.BaseSamplerV2):
    """Exact shots, in Qiskit's bit order. With a seed, each call of `run` gives the same shots.

    Circuits may be dynamic, and the option `noise` takes an Aer noise model.
    """

    def __init__(
        self, *, default_shots: int = 1024, seed: int | np.random.Generator | None = None, **options: Any
    ) -> None:
        self.default_shots = whole_number("default_shots", default_shots, 1)
        self.seed = seed if seed is None or isinstance(seed, np.random.Generator) else whole_number("seed", seed)
        self._noise, self._options = split_noise(options)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> Any:
        shots = self.default_shots if shots is None else whole_number("shots", shots, 1)
        coerced = [SamplerPub.coerce(_with_whole_shots(pub), shots) for pub in pubs]
        seeds = seeds_from(self.seed, self._options)
        return submitted(lambda pub: self._sample(pub, seeds), coerced)

    def _sample(self, pub: Any, seeds: Iterator[int | None]) -> Any:
        source = pub.circuit
        registers = {register.name: [source.find_bit(bit).index for bit in register] for register in source.cregs}
        arrays = {
            name: np.zeros((*pub.shape, pub.shots, -(-len(bits) // 8)), np.uint8) for name, bits in registers.items()
        }
        for place, circuit in zip(np.ndindex(pub.shape), sweep_of(source, rows_of(pub), self._noise), strict=True):
            if written := circuit.record:
                records = plan_samples(circuit, **self._options).records(pub.shots, next(seeds), packed=True)
                for name, bits in registers.items():
                    arrays[name][place] = big_endian(records, written, bits)
        data = {name: primitives.BitArray(arrays[name], len(bits)) for name, bits in registers.items()}
        metadata = {"shots": pub.shots, "circuit_metadata": source.metadata}
        return primitives.SamplerPubResult(primitives.DataBin(**data, shape=pub.shape), metadata)


def _with_whole_shots(pub: Any) -> Any:
    if isinstance(pub, tuple | list) and len(pub) == 3 and pub[2] is not None:
        return pub[0], pub[1], whole_number("shots", pub[2], 1)
    return pub
