"""The errors that zxcontract raises on purpose, and its warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from zxcontract.native import _core
from zxcontract.units import size


class Error(Exception):
    """The base of every error that zxcontract raises on purpose."""


class InputError(Error, ValueError):
    """A circuit, state, option or file cannot be used. The command exits with status 2."""


class BudgetError(Error):
    """A job is over its time or memory budget. The command exits with status 3."""


def warn(message: str) -> None:
    """A RuntimeWarning at the line that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(("zxcontract.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


@contextmanager
def within_budget() -> Iterator[None]:
    """Turns the ways in which native code runs out of time or room into BudgetError."""
    try:
        yield
    except TimeoutError:
        raise BudgetError("the time limit passed before the job was done; raise it (--time-limit)") from None
    except _core.OverBudget as error:
        wanted, room = map(size, error.args)
        raise BudgetError(
            f"this job came to need at least {wanted}, and the memory budget leaves {room}; raise the budget (--memory)"
        ) from None
    except MemoryError:
        raise BudgetError("the machine ran out of memory; set a budget that it can meet (--memory)") from None
    except OverflowError as error:
        raise BudgetError(f"the job is far too large for this method: {error}") from None
