"""The arguments that several plug-ins take."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

from zxcontract import InputError
from zxcontract.toolkit import check_options


def split_noise(options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The noise model, which a plug-in applies as it reads, and the other options, checked."""
    others = {name: value for name, value in options.items() if value is not None}
    noise = others.pop("noise", None)
    check_options(**others)
    if "values" in others:
        raise InputError("the option values is not for a plug-in; give them with the circuit, in the framework's way")
    return noise, others


def whole_number(name: str, value: Any, least: int | None = None) -> int:
    """An integer, which may be written as 1e6."""
    number = value.item() if getattr(value, "ndim", None) == 0 else value
    if not isinstance(number, Real) or isinstance(number, bool) or number % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {value!r:.60}")
    if least is not None and number < least:
        raise InputError(f"{name} must be at least {least}, not {value!r}")
    return int(number)  # type: ignore[call-overload]


def leaves_seeds_to_checkpoint(seed: Any, options: Mapping[str, Any]) -> bool:
    """A seed drawn by the plug-in would differ on a rerun. The checkpoint keeps its own until each job is done."""
    return seed is None and options.get("checkpoint") is not None
