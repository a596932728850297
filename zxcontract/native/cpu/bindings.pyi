from collections.abc import Sequence

from zxcontract.native.common.bindings import Bytes, Complexes, Device, Longs
from zxcontract.native.program.bindings import Program

class PackedProgram:
    """A program as passes and products in one arena. `ParityNetwork.compile` gives the one that runs fastest."""

    @property
    def bytes(self) -> int:
        """Of the arena."""
    @property
    def lane_bits(self) -> int: ...
    @property
    def counts(self) -> dict[str, float]:
        """How many operations of each kind it has, and their sizes."""

def pack(program: Program, single: bool, device: Device) -> PackedProgram: ...

class Runner:
    """Keeps its arena and shared tables from call to call. They count against the device of the last call."""

    def __init__(self, program: PackedProgram) -> None: ...
    def run(self, values: Bytes, rows: int, first: int, slices: int, device: Device) -> tuple[Complexes, Longs]:
        """For each row of values, the sum of `slices` slices from `first`: its mantissas, and its exponent.

        The device needs room for the arena, the answer and, with several slices, one more row of it. Threads work
        only as far as there is room for their own arenas or scratch.
        """

def run_passes(
    table: Complexes, operations: Sequence[tuple[Sequence[int], Sequence[complex]]], single: bool, threads: int
) -> Complexes:
    """For tests. An operation is (x1, x2, z1, z2) with a step's 2 coefficients or a dense gate's 16."""
