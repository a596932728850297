"""The table of a segment's values over its cut parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.errors import InputError

COMPLEX = np.dtype(np.complex128)


@dataclass(frozen=True, eq=False)
class SegmentTensor:
    """The table `values * 2**exponent`, in which `indices[j]` is bit j of the position.

    `values` is a flat complex128 array of 2^len(indices) entries: NumPy's, or CuPy's with `device="cuda"`.
    """

    indices: tuple[int, ...]
    values: Any
    exponent: int = 0

    def __post_init__(self) -> None:
        if len(set(self.indices)) != len(self.indices):
            raise InputError(f"a segment tensor cannot repeat an index, but has {self.indices}")
        shape, dtype = getattr(self.values, "shape", None), getattr(self.values, "dtype", None)
        if shape != (1 << len(self.indices),) or dtype != COMPLEX:
            raise InputError(
                f"{len(self.indices)} indices need a flat complex128 array of {1 << len(self.indices)} values, "
                f"not a {type(self.values).__name__} of shape {shape} and dtype {dtype}"
            )

    @staticmethod
    def unchecked(indices: tuple[int, ...], values: Any, exponent: int) -> SegmentTensor:
        """For a kernel's own result, where the checks would cost as much as a small step."""
        tensor = object.__new__(SegmentTensor)
        tensor.__dict__.update(indices=indices, values=values, exponent=exponent)
        return tensor

    def on_host(self) -> SegmentTensor:
        """The same tensor with its values in main memory."""
        if isinstance(self.values, np.ndarray):
            return self
        return SegmentTensor(self.indices, self.values.get(), self.exponent)

    def array(self) -> NDArray[np.complex128]:
        """The values, without the exponent, with axis j for `indices[j]`."""
        values: NDArray[np.complex128] = self.on_host().values
        return values.reshape((2,) * len(self.indices)).T
