"""Finding the order in which to contract any tensor network. docs/search.md gives the ideas."""

from __future__ import annotations

import math
from numbers import Integral, Real

from zxcontract.device import Device
from zxcontract.errors import InputError
from zxcontract.native import _core
from zxcontract.networks.network import ContractionOrder, TensorNetwork

_GOALS = ("time", "flops", "size")

# What the einsum kernel takes on one core. They are fixed, so that a seed gives the same order on every machine.
_SECONDS_PER_MERGE = 3e-7
_SECONDS_PER_MULTIPLIED_BYTE = 5e-12
_SECONDS_PER_CACHED_BYTE = 1.5e-10
_SECONDS_PER_UNCACHED_BYTE = 3e-10
_CACHE_BYTES = 1 << 23


def _check_options(minimize: object, seconds: object, seed: object) -> None:
    """Raises InputError for a value that `find_order` cannot use."""
    if minimize not in _GOALS:
        raise InputError(f"minimize must be 'time', 'flops' or 'size', not {minimize!r}")
    if seconds is not None and not (isinstance(seconds, Real) and 0 <= float(seconds) < math.inf):
        raise InputError(f"seconds must be None or a finite number that is not negative, not {seconds!r}")
    if not isinstance(seed, Integral):
        raise InputError(f"seed must be an integer, not {seed!r}")


def find_order(
    network: TensorNetwork,
    device: Device,
    *,
    minimize: str = "time",
    seconds: float | None = None,
    seed: int = 0,
    most_entries: int | None = None,
    entry_bytes: int = 8,
    is_complex: bool = False,
    repeats: float = 1,
    may_slice: bool = True,
) -> ContractionOrder:
    """The best order found for the kernel's "time", for multiplications ("flops"), or for the width ("size").

    Without `seconds`, the search stops when more of it would not pay for an order that is to run `repeats` times. A
    seed then gives the same order on any number of threads.

    No intermediate of a slice has more than `most_entries`. Open indices are sliced only if the result itself has
    more. Without `may_slice` the result is exempt, and the other intermediates come as near to the limit as they can.
    """
    _check_options(minimize, seconds, seed)
    if not network.inputs:
        raise InputError("a network needs at least one tensor")
    if most_entries is not None and most_entries < 1:
        raise InputError(f"an intermediate has at least one entry, so it cannot be limited to {most_entries}")
    merges, sliced, width, operations, projected = _core.find_order(
        network.inputs,
        network.output,
        network.sizes,
        device,
        prices=(
            _SECONDS_PER_MERGE,
            _SECONDS_PER_MULTIPLIED_BYTE * entry_bytes * (2 if is_complex else 1),
            _SECONDS_PER_CACHED_BYTE * entry_bytes,
            _SECONDS_PER_UNCACHED_BYTE * entry_bytes,
        ),
        cached_entries=_CACHE_BYTES / entry_bytes,
        count_only_multiplications=minimize != "time",
        narrowest=minimize == "size",
        most_entries=math.inf if most_entries is None else float(most_entries),
        may_slice=may_slice,
        seconds=math.inf if seconds is None else float(seconds),
        repeats=repeats,
        seed=int(seed) % (1 << 64),
    )
    return ContractionOrder(tuple((left, right) for left, right in merges), tuple(sliced), width, operations, projected)
