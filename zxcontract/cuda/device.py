"""Finding the GPU, and launching kernels on it."""

from __future__ import annotations

import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.errors import InputError

BLOCK_THREADS = 256
# A launch cannot be interrupted, so long work is cut into launches of about this many operations.
LAUNCH_OPERATIONS = 1 << 28
_ADVICE = "install the cuda extra, or pip install 'cupy-cuda13x[ctk]', or use device 'cpu'"


def require_device(device: str) -> None:
    """Raise InputError unless `device` is "cpu", or is "cuda" and CuPy finds a GPU and CUDA's libraries."""
    if device == "cuda":
        load_cupy()
    elif device != "cpu":
        raise InputError(f"device must be 'cpu' or 'cuda', not {device!r}")


def load_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        raise InputError(f"device 'cuda' needs CuPy ({error}): {_ADVICE}") from error
    try:
        found = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise InputError(f"device 'cuda' needs a GPU, but CuPy found none ({error}): use device 'cpu'") from error
    if not found:
        raise InputError("device 'cuda' needs a GPU, but CuPy found none: use device 'cpu'")
    _check_libraries(cupy)
    return cupy


@cache
def _check_libraries(cupy: Any) -> None:
    """CuPy loads each library at its first use, which would be in mid-job, so use them all now."""
    try:
        matrix = upload(cupy, np.ones((2, 2), np.complex128))
        matrix * 2.0  # compiled by NVRTC, with the toolkit's headers
        cupy.einsum("ab,bc->ac", matrix, matrix)  # cuBLAS
    except Exception as error:  # the loader, the compiler and the runtime share no narrower type
        raise InputError(
            f"device 'cuda' needs CUDA's libraries, but CuPy could not use them ({error}): {_ADVICE}"
        ) from error


def upload(cupy: Any, array: NDArray[Any]) -> Any:
    """A contiguous copy on the GPU. `cupy.asarray` would keep another in pinned host memory, outside the budget."""
    copy = cupy.empty(array.shape, array.dtype)
    copy.set(array)
    cupy.cuda.get_current_stream().synchronize()  # the caller may free or change the array
    return copy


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
