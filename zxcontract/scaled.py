"""Complex values with a separate binary exponent, so that 2^-1100 is not zero."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

ENTRY_BYTES = 16


def _shifted(values: NDArray[np.complex128], shifts: ArrayLike) -> NDArray[np.complex128]:
    result = np.empty(values.shape, np.complex128)
    bounded = np.clip(shifts, -4000, 4000).astype(np.int32)
    with np.errstate(over="ignore", under="ignore"):
        result.real = np.ldexp(values.real, bounded)
        result.imag = np.ldexp(values.imag, bounded)
    return result


@dataclass(frozen=True, eq=False)
class Scaled:
    """A matrix of complex values: row i is `mantissas[i] * 2**exponents[i]`.

    A row is one answer: a single amplitude, or a table over open indices.
    """

    mantissas: NDArray[np.complex128]
    exponents: NDArray[np.int64]

    @staticmethod
    def of(value: complex, exponent: int = 0) -> Scaled:
        return Scaled(np.array([[value]], np.complex128), np.array([exponent], np.int64))

    @staticmethod
    def stack(parts: list[Scaled]) -> Scaled:
        return Scaled(np.concatenate([p.mantissas for p in parts]), np.concatenate([p.exponents for p in parts]))

    @property
    def nbytes(self) -> int:
        return self.mantissas.nbytes + self.exponents.nbytes

    def normalised(self) -> Scaled:
        """The same values with each row's largest part in [1, 2). A row of zeros gets exponent 0.

        A row with an infinity or a NaN is left as it is.
        """
        parts = np.ascontiguousarray(self.mantissas).view(np.float64)
        largest = np.maximum(parts.max(axis=1, initial=0.0), -parts.min(axis=1, initial=0.0))
        shifts = np.where(np.isfinite(largest), np.frexp(largest)[1].astype(np.int64) - 1, 0)
        return Scaled(_shifted(self.mantissas, -shifts[:, None]), np.where(largest == 0, 0, self.exponents + shifts))

    def __mul__(self, other: Scaled) -> Scaled:
        return Scaled(self.mantissas * other.mantissas, self.exponents + other.exponents).normalised()

    def __add__(self, other: Scaled) -> Scaled:
        # A zero row's exponent means nothing, so it must not set the scale of the sum.
        mine = np.where(self.mantissas.any(axis=1), self.exponents, other.exponents)
        theirs = np.where(other.mantissas.any(axis=1), other.exponents, mine)
        common = np.maximum(mine, theirs)
        total = _shifted(self.mantissas, (mine - common)[:, None])
        total += _shifted(other.mantissas, (theirs - common)[:, None])
        return Scaled(total, common).normalised()

    def as_one_row(self) -> Scaled:
        """The rows end to end, under one exponent."""
        present = self.mantissas.any(axis=1)
        common = self.exponents[present].max() if present.any() else 0
        return Scaled(_shifted(self.mantissas, (self.exponents - common)[:, None]).reshape(1, -1), np.array([common]))

    def total(self) -> Scaled:
        """The sum of the rows."""
        row = self.as_one_row()
        return Scaled(row.mantissas.reshape(self.mantissas.shape).sum(axis=0)[None], row.exponents).normalised()

    def values(self, warn: bool = True) -> NDArray[np.complex128]:
        """Plain complex numbers, with a warning if a row is outside the range of a double."""
        mine = self.normalised()
        if warn and len(mine.exponents) and (mine.exponents.min() < -1022 or mine.exponents.max() > 1023):
            extreme = int(mine.exponents[np.abs(mine.exponents).argmax()])
            warnings.warn(
                f"a result of about 2^{extreme} (10^{extreme * math.log10(2):.0f}) is outside the range of a double; "
                "plan(...).run() gives its mantissa and exponent",
                RuntimeWarning,
                stacklevel=3,
            )
        return _shifted(mine.mantissas, mine.exponents[:, None])
