import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Words = NDArray[np.uint64]
Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

class OverBudget(MemoryError):
    """Its arguments are the bytes that the job would have held, and the bytes that its device allows."""

class Reservation:
    """Bytes that count against a device's budget until they are released, or this object is dropped."""

    def release(self) -> None: ...

class Device:
    """The threads, the memory budget and the deadline of one job. `zxcontract.device.Device` extends it."""

    def __init__(self, threads: int, memory: int, seconds: float) -> None: ...
    @property
    def threads(self) -> int: ...
    @property
    def memory(self) -> int:
        """The bytes that may be held at once."""
    @property
    def room(self) -> int:
        """The bytes that can still be allocated."""
    @property
    def peak(self) -> int:
        """The most bytes that have been held at once."""
    def seconds_left(self) -> float: ...
    def reserve(self, bytes: int) -> Reservation:
        """Raises OverBudget if there is no room."""
