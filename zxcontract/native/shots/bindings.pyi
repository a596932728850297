from collections.abc import Sequence

from zxcontract.native.common.bindings import Bytes, Device, Ints, Longs, Reals, Words

MOST_ROUNDS: int
MOST_LOOPED_STEPS: int
LARGEST_BATCH: int  # unless a program has few histories

class OrderTooWide(Exception):
    """Its arguments are the width and the nanoseconds of the best order."""

class TooLarge(Exception): ...
class TooManyBranches(Exception): ...

class EndlessLoop(Exception):
    """Its argument is the loop's number."""

class DynamicCircuit:
    """The arrays of a Circuit and of its Events."""

    def __init__(
        self,
        qubits: int,
        kinds: Bytes,
        angles: Reals,
        offsets: Longs,
        operands: Ints,
        event_kinds: Bytes,
        positions: Longs,
        event_offsets: Longs,
        event_operands: Ints,
        bits: int,
        channels: Sequence[tuple[list[float], list[str]]],
    ) -> None: ...
    @property
    def has_choice(self) -> bool:
        """Whether some condition could be met either by rotations or by compiling each branch."""

class ShotCosts:
    """The figures of one likely path through the branches."""

    width: int
    blocks: int
    steps: float
    hits: float  # errors expected in a shot
    coins: float
    imports: float  # bits that blocks hand on to the next
    history_bits: float  # the logarithm of a bound on the number of ways that a shot can go
    few_histories: bool  # whether shots can be counted without drawing each
    work: list[float]  # nanoseconds for one table, by the number of draws before
    program_bytes: int
    def table_bytes(self, shots: float) -> float:
        """That one thread holds at most, for a batch of this many shots."""
    def batch_bytes(self, shots: float) -> float:
        """That it needs besides."""

class CompiledShots:
    """rotations/shot_recipe.py explains the arguments, and `Batches` those that say which shots are drawn."""

    def __init__(
        self,
        circuit: DynamicCircuit,
        input: str,
        last: str,
        reported: Longs,
        required: Longs,
        single: bool,
        memory: int,
        widest: int,
        shot_bits: int,
        effort: float,
        branches: bool,
        draws: int,
        device: Device,
    ) -> None: ...
    outputs: int
    costs: ShotCosts
    def constant_outputs(self) -> tuple[Words, Words]:
        """Those that the logic alone makes 0 without noise, and those that it makes 1. With branches, none."""
    def fill(self, arrays: Sequence[Bytes], support: bool, seed: int, first: int, size: int, device: Device) -> None:
        """Writes a row for each shot. With `support` there is no noise, and rare outcomes are made common."""
    def counts(self, seed: int, size: int, first: int, shots: int, most_distinct: int, device: Device) -> Words:
        """For each distinct output in turn, its words and then its count."""
    def totals(self, seed: int, size: int, first: int, shots: int, device: Device) -> Longs:
        """How many shots were kept, and then how many of those had each output."""
    def follow_branches(
        self, support: bool, cutoff: float, most_forks: int, device: Device
    ) -> tuple[Words, float, int]:
        """For each output its words and then its probability, as a double; the probability left out; and the forks.

        `cutoff` scales down the levels below which a branch is left out. With `support` there is no noise, and the
        outputs are those that are possible, with weights that are not their probabilities.
        """
