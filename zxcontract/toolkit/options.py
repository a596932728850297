"""The questions' options, as a plug-in checks and translates them."""

from __future__ import annotations

from typing import Any

from zxcontract.planning.options import Options

_AMPLE_BYTES = 1 << 50
_PLANNING_BYTES = 8 << 20  # that a question takes before its first table


def check_options(**options: Any) -> None:
    """Refuses at once what a later question would. A noise model belongs to `read_circuit`, and not here.

    Example:
        >>> check_options(threads=2, memory="4GiB")

    Raises:
        InputError: If an option is unknown, or its value cannot be used.
    """
    Options(options)


def memory_for_tables(table_bytes: int, threads: int | None = None) -> int:
    """The option `memory`, which bounds the whole process, that now leaves about this many bytes for a job's tables.

    Example:
        >>> zxcontract.sample("qreg q[1];", 3, memory=memory_for_tables(1 << 20))
        {'0': 3}

    Raises:
        InputError: If `threads` cannot be used.
    """
    taken = _AMPLE_BYTES - Options({"memory": _AMPLE_BYTES, "threads": threads}).run.room()
    return taken + _PLANNING_BYTES + table_bytes


def fits_in_memory(nbytes: int, **options: Any) -> bool:
    """Whether these options now leave room for an array of the plug-in's own.

    Example:
        >>> fits_in_memory(1000), fits_in_memory(1 << 60)
        (True, False)

    Raises:
        InputError: If an option cannot be used.
        BudgetError: If the process is already over the option `memory`.
    """
    return nbytes <= Options(options).planning.memory
