"""Writes shots as they are drawn, so that any number of them takes constant memory."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from zxcontract.cli.shot_formats import Encoder, joined
from zxcontract.queries.sampling import SamplePlan, Survivors


def write_records(plan: SamplePlan, shots: int, format: str, file: BinaryIO) -> None:
    blocks, encoder = plan.record_blocks(shots), Encoder(format, plan.record_bits)
    with _resumable(blocks):
        for rows in blocks:
            file.writelines(encoder.encoded(rows))


def write_detectors(
    plan: SamplePlan, shots: int, format: str, file: BinaryIO, postselect: bool, raw: bool
) -> Survivors:
    """A row has the detectors and then the observables."""
    detector_count, observable_count = plan.detector_count, plan.observable_count
    blocks, encoder = plan.detector_blocks(shots, raw=raw), Encoder(format, detector_count, observable_count)
    kept, flips = 0, np.zeros(observable_count, np.int64)
    with _resumable(blocks):
        for detectors, observables in blocks:
            if postselect:
                quiet = ~detectors.any(axis=1)
                detectors, observables = detectors[quiet], observables[quiet]
            file.writelines(encoder.encoded(joined(detectors, detector_count, observables, observable_count)))
            kept += len(detectors)
            flips += np.unpackbits(observables, axis=1, count=observable_count, bitorder="little").sum(0, np.int64)
    return Survivors(shots, kept, flips)


@contextmanager
def _resumable(blocks: Generator[Any, None, None]) -> Iterator[None]:
    """Passes an interruption on to the blocks, whose checkpoint would otherwise count them as done."""
    try:
        yield
    except BaseException as error:
        blocks.throw(error)
