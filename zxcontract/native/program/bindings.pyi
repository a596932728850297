from typing import Any

from zxcontract.native.common.bindings import Bytes, Complexes, Device
from zxcontract.native.trees.bindings import ParityNetwork, Tree

class Program:
    """A tree as operations on index bits, for any device. `program.hpp` and `operation.hpp` define them."""

    def stages(self) -> list[list[tuple[Any, ...]]]:
        """Each stage's instructions. A Pauli is (x, z, quarters), and the slot -1 is none.

        ("start", table)
        ("update", table, [("grow" or "step" or "fold", tag, pauli), ...])
        ("copy", table, to)
        ("multiply", left, right, out), where an operand is (table, origin, own, batch, summed)
        ("read", table, point, shifts, slot)
        """
    def sources(self) -> list[tuple[int, list[list[complex]]]]:
        """For each tag, a slot and the matrix that takes its 2-vector to the operation's coefficients."""
    @property
    def scalar_slots(self) -> list[int]:
        """The slots whose two entries are summed, and multiply the answer."""
    def inputs(self, values: Bytes, slice: int, device: Device) -> tuple[Complexes, Complexes, int]:
        """The leaves' 2-vectors, end to end, and the other factors of each entry of the answer with their exponent."""

def compile_program(
    network: ParityNetwork, tree: Tree, spare_entries: int, stable_bits: int, device: Device
) -> Program:
    """Tables that slices share get `spare_entries`, and folds avoid the lowest `stable_bits` of an index."""
