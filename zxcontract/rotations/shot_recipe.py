"""All that a program of shots is compiled from. Compiling is deterministic, so a recipe stands for its program."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from zxcontract.circuits.circuit import Circuit

WORD_BITS = 64
ZERO = -1  # the literal of a bit that is always 0


@dataclass(frozen=True)
class Readout:
    """What is read from each shot. A literal is twice a bit's number, plus 1 to negate it.

    The outputs are the `reported` literals, then the qubits marked ? in `last`, then the parity of its Paulis X, Y and
    Z if it has any. A shot is rejected unless the `required` literals are 0 and the qubits are found in the states
    that `last` names: 0, 1, +, -, r or l. A dot leaves a qubit alone.
    """

    input: str
    last: str = ""
    reported: tuple[int, ...] = ()
    required: tuple[int, ...] = ()


class Draws(IntEnum):
    """Whether the last measurements are left to one draw from the table."""

    NEVER = 0  # as exact probabilities need
    WHERE_CHEAPER = 1
    ALWAYS = 2  # which needs no copies of the table


@dataclass(frozen=True)
class ShotSettings:
    single: bool
    memory: int  # bytes for the program itself
    widest: int  # bits of a table
    shot_bits: int  # the logarithm of the number of shots that the order is searched for
    search_seconds: float  # for each block, on the reference machine, so that a search repeats itself anywhere
    branches: bool = False  # whether each way through a condition is compiled alone, rather than all as one
    draws: Draws = Draws.WHERE_CHEAPER


@dataclass(frozen=True)
class ShotRecipe:
    circuit: Circuit
    readout: Readout
    settings: ShotSettings
