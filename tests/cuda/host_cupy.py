"""A stand-in for CuPy that builds the real kernels for the host.

Use it with `from tests.cuda.host_cupy import host_cupy  # noqa: F401`. The fixture records `launches` (kernel
names), `einsums`, `uploads` and `downloads` (sizes in entries). It has no `asarray`, because CuPy's keeps a pinned
copy on the host.
"""

import ctypes
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

LAUNCHER = """
extern "C" bool run(unsigned blocks, unsigned threads, const char* kinds, const unsigned long long* words) {
    return run_grid(%s, blocks, threads, kinds, words);
}
"""
COMPILER = shutil.which(os.environ.get("CXX", "c++"))


@functools.cache
def build(source, name):
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder, "kernel.so"))
        shim = Path(__file__).with_name("host_cuda.hpp")
        command = [COMPILER, "-std=c++20", "-O1", "-shared", "-fPIC", "-include", shim, "-xc++", "-", "-o", library]
        subprocess.run(command, input=source + LAUNCHER % name, text=True, check=True, timeout=120)
        run = ctypes.CDLL(library).run
    run.restype = ctypes.c_bool
    return run


class DeviceArray:
    """Like CuPy's array, it refuses to become a NumPy array unless it is asked by `get`."""

    __array_ufunc__ = None

    def __init__(self, cupy, memory):
        self._cupy, self._memory = cupy, np.asarray(memory)
        self.shape, self.dtype, self.size = self._memory.shape, self._memory.dtype, self._memory.size
        self.ndim, self.nbytes = self._memory.ndim, self._memory.nbytes

    def __array__(self, *args, **kwargs):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def __getattr__(self, name):
        if name not in ("reshape", "view", "max", "min", "copy", "transpose", "ravel"):
            raise AttributeError(name)
        return lambda *args: DeviceArray(self._cupy, getattr(self._memory, name)(*args))

    def __getitem__(self, key):
        return DeviceArray(self._cupy, self._memory[key])

    def __len__(self):
        return len(self._memory)

    def __mul__(self, scalar):
        return DeviceArray(self._cupy, self._memory * complex(scalar))

    def __float__(self):
        return float(self._memory)

    def set(self, array):
        assert isinstance(array, np.ndarray) and (array.shape, array.dtype) == (self.shape, self.dtype)
        self._cupy.uploads.append(self.size)
        self._memory[...] = array

    def get(self):
        self._cupy.downloads.append(self.size)
        return self._memory.copy()


class HostCupy(ModuleType):
    ndarray = DeviceArray

    def __init__(self):
        super().__init__("cupy")
        self.launches, self.einsums, self.uploads, self.downloads = [], [], [], []
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(getDeviceCount=lambda: 1),
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
        )

    def empty(self, shape, dtype):
        return DeviceArray(self, np.empty(shape, dtype))

    def ascontiguousarray(self, array, dtype=None):
        return DeviceArray(self, np.ascontiguousarray(array._memory, dtype))

    def zeros(self, size, dtype):
        # Negative zeros follow the array. Adding anything to one, even 0.0, is seen as a write out of bounds.
        padded = -np.zeros(size + 1024, dtype)
        padded[:size] = 0
        array = DeviceArray(self, padded[:size])
        array.guard = padded[size:].view(np.float64)
        return array

    def einsum(self, equation, *arrays):
        assert equation.isascii() and all(array.ndim <= 32 for array in arrays)
        self.einsums.append(equation)
        return DeviceArray(self, np.einsum(equation, *(array._memory for array in arrays), optimize=True))

    def RawKernel(self, source, name):
        def kernel(grid, block, arguments):
            (blocks,), (threads,) = grid, block
            assert 0 < blocks < 2**31 and 0 < threads <= 1024
            kinds, words = b"", []
            for argument in arguments:
                if isinstance(argument, DeviceArray):
                    assert argument._memory.flags.c_contiguous
                    kinds += b"p"
                    words.append(argument._memory.ctypes.data)
                else:
                    assert isinstance(argument, np.uint64)
                    kinds += b"n"
                    words.append(int(argument))
            assert build(source, name)(blocks, threads, kinds, (ctypes.c_uint64 * len(words))(*words))
            for guard in (argument.guard for argument in arguments if hasattr(argument, "guard")):
                assert np.signbit(guard).all() and not guard.any()
            self.launches.append(name)

        return kernel


@pytest.fixture
def host_cupy(monkeypatch):
    if COMPILER is None:
        pytest.skip("needs a C++ compiler")
    cupy = HostCupy()
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    return cupy
