"""A sampler for `sinter.collect`, which then simulates the non-Clifford gates that tags stand for."""

from __future__ import annotations

from time import monotonic
from typing import Any

import numpy as np

from zxcontract import InputError, plan_samples
from zxcontract.plugins.arguments import whole_number
from zxcontract.toolkit import check_options

try:
    import sinter
except ImportError:
    raise ImportError("this plug-in needs sinter: install the sinter extra, or pip install sinter") from None

__all__ = ["Sampler"]

_FIRST_BATCH = 64
_BATCH_SECONDS = 0.5  # sinter reports and stops only between batches
_MOST_GROWTH = 8  # of a batch over the last, whose time may have been mostly overhead
_BATCH_BYTES = 32 << 20


class Sampler(sinter.Sampler):
    """Exact shots for sinter: pass `custom_decoders={"zxcontract": Sampler()}` and `decoders=["zxcontract"]`.

    `decoder` is a `sinter.Decoder` or the name of a built-in one, and is given the task's error model. Without one, a
    shot is an error if any observable flips. The task's masks postselect, as in sinter. InputError refuses an unknown
    decoder, a bad option, or a seed, with which every worker would draw the same shots.

    >>> import stim
    >>> circuit = stim.Circuit("X_ERROR(1) 0\\nS[T] 0\\nM 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
    >>> Sampler().compiled_sampler_for_task(sinter.Task(circuit=circuit)).sample(10).errors
    10
    """

    def __init__(self, decoder: Any = None, **options: Any) -> None:
        if isinstance(decoder, str) and decoder in sinter.BUILT_IN_DECODERS:
            decoder = sinter.BUILT_IN_DECODERS[decoder]
        if decoder is not None and not hasattr(decoder, "compile_decoder_for_dem"):
            names = ", ".join(sinter.BUILT_IN_DECODERS)
            raise InputError(f"the decoder must be a sinter.Decoder or one of {names}, not {decoder!r:.60}")
        if options.get("seed") is not None:
            raise InputError("the sinter sampler takes no seed, because every worker would draw the same shots")
        check_options(**options)
        # sinter starts a process for each core.
        self._options = {"threads": 1, "progress": False, **options}
        self._decoder = decoder

    def compiled_sampler_for_task(self, task: Any) -> Any:
        return _CompiledSampler(task, self._decoder, self._options)


def _compiled(decoder: Any, task: Any) -> Any:
    if task.detector_error_model is None:
        raise InputError("a decoder needs the task's detector_error_model, which sinter.collect would fill in")
    try:
        return decoder.compile_decoder_for_dem(dem=task.detector_error_model)
    except NotImplementedError:
        raise InputError(f"{type(decoder).__name__} decodes only files; it needs compile_decoder_for_dem") from None


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, task: Any, decoder: Any, options: dict[str, Any]) -> None:
        self._arguments, self._batch = (task, decoder, options), _FIRST_BATCH
        self._plan = plan = plan_samples(task.circuit_path if task.circuit is None else task.circuit, **options)
        self._decoder = None if decoder is None else _compiled(decoder, task)
        self._detector_mask = _mask(task.postselection_mask, plan.detector_count)
        self._observable_mask = _mask(task.postselected_observables_mask, plan.observable_count)
        self._postselected = np.flatnonzero(np.unpackbits(self._detector_mask, bitorder="little")).tolist()
        # With several observables, the counts of each do not tell how many shots had any flip.
        self._needs_rows = decoder is not None or plan.observable_count > 1 or self._observable_mask.any()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy compiles again, since a compiled decoder such as PyMatching's cannot be pickled."""
        return _CompiledSampler, self._arguments

    def handles_throttling(self) -> bool:
        """sinter's own batches stop at 1,024 shots, which is far too few."""
        return True

    def sample(self, suggested_shots: int) -> Any:
        started, shots = monotonic(), min(whole_number("shots", suggested_shots, 0), self._batch)
        if self._needs_rows:
            shots = min(shots, max(_BATCH_BYTES // (len(self._detector_mask) + len(self._observable_mask) + 1), 1))
            kept, errors = self._from_rows(shots)
        else:
            survivors = self._plan.survivors(shots, postselect=self._postselected)
            kept, errors = int(survivors.kept), int(sum(survivors.flips))
        seconds = monotonic() - started
        self._batch = max(int(shots * _BATCH_SECONDS / max(seconds, _BATCH_SECONDS / _MOST_GROWTH)), _FIRST_BATCH)
        return sinter.AnonTaskStats(shots=shots, errors=errors, discards=shots - kept, seconds=seconds)

    def _from_rows(self, shots: int) -> tuple[int, int]:
        detectors, mistakes = self._plan.detectors(shots, packed=True)
        kept = ~(detectors & self._detector_mask).any(axis=1)
        mistakes = mistakes[kept]
        if self._decoder is not None and len(mistakes):
            predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detectors[kept])
            width = mistakes.shape[1]
            if predicted.shape not in (mistakes.shape, (len(mistakes), width + 1)):
                raise InputError(f"the decoder's predictions have the shape {predicted.shape}, not {mistakes.shape}")
            # With a byte more, a decoder asks to discard a shot.
            mistakes = (mistakes ^ predicted[:, :width])[~predicted[:, width:].any(axis=1)]
        mistakes = mistakes[~(mistakes & self._observable_mask).any(axis=1)]
        return len(mistakes), int(mistakes.any(axis=1).sum())


def _mask(given: Any, bits: int) -> Any:
    """Packed, with no bit set past the last."""
    chosen = np.zeros(bits, np.uint8) if given is None else np.unpackbits(given, count=bits, bitorder="little")
    return np.packbits(chosen, bitorder="little")
