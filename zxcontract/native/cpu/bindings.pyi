from collections.abc import Sequence

from zxcontract.native.common.bindings import Complexes

def run_passes(
    table: Complexes, operations: Sequence[tuple[Sequence[int], Sequence[complex]]], single: bool, threads: int
) -> Complexes: ...
