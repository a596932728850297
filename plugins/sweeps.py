"""One framework's circuit at many values of its parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import InputError
from zxcontract.planning.options import with_noise

Values = Mapping[str, float]


def split_noise(options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The noise model, which a plug-in applies as it reads, and the other options, checked."""
    checked, noise = with_noise(options)
    if checked.values is not None:
        raise InputError("the option values is not for a plug-in; give them with the circuit, in the framework's way")
    return noise, checked.given


def read_once(rows: Sequence[Values], read_unbound: Callable[[], Circuit]) -> Circuit | None:
    """The circuit for all rows, or None if the framework should bind each row, which suits any gate."""
    if len(rows) > 1:
        with suppress(InputError):  # if the cause is not a parameter, reading the first row meets it too
            return read_unbound()
    return None
