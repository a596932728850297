"""Finding the GPU, and launching kernels on it."""

from __future__ import annotations

import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from zxcontract.errors import InputError

BLOCK_THREADS = 256
# A launch cannot be interrupted, so long work is cut into launches of about this many operations.
LAUNCH_OPERATIONS = 1 << 28


def require_device(device: str) -> None:
    """Raise InputError unless `device` is "cpu", or is "cuda" and CuPy finds a GPU."""
    if device == "cuda":
        load_cupy()
    elif device != "cpu":
        raise InputError(f"device must be 'cpu' or 'cuda', not {device!r}")


def load_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        raise InputError(f"device 'cuda' needs CuPy ({error}): install the cuda extra, or use device 'cpu'") from error
    try:
        found = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise InputError(f"device 'cuda' needs a GPU, but CuPy found none ({error}): use device 'cpu'") from error
    if not found:
        raise InputError("device 'cuda' needs a GPU, but CuPy found none: use device 'cpu'")
    return cupy


def kernel_source(name: str) -> str:
    return Path(__file__).with_name(f"{name}.cu").read_text(encoding="utf-8")


@cache
def _kernel(cupy: Any, name: str) -> Any:
    return cupy.RawKernel(kernel_source(name), name)


def launch(cupy: Any, name: str, threads: int, operations_each: int, deadline: float, *arguments: Any) -> None:
    """Run the kernel `name(start, stop, *arguments)` with one thread for each number below `threads`."""
    kernel = _kernel(cupy, name)
    share = max(LAUNCH_OPERATIONS // operations_each, BLOCK_THREADS)
    for start in range(0, threads, share):
        if time.monotonic() > deadline:
            raise TimeoutError("the time limit has passed")
        stop = min(start + share, threads)
        blocks = -(-(stop - start) // BLOCK_THREADS)
        kernel((blocks,), (BLOCK_THREADS,), (np.uint64(start), np.uint64(stop), *arguments))
        if stop < threads:
            cupy.cuda.get_current_stream().synchronize()
