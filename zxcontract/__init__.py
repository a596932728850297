"""Amplitudes, probabilities, expectation values and samples of wide quantum circuits."""

from importlib import import_module

from zxcontract.errors import BudgetError, Error, InputError

__all__ = ["BudgetError", "Error", "InputError"]

# opt_einsum and autoray look these names up here when they are given backend="zxcontract".
_BACKEND = {
    **dict.fromkeys(("einsum", "tensordot"), "zxcontract.regroup.backend"),
    **dict.fromkeys(("array", "asarray", "conj", "reshape", "stack", "transpose"), "numpy"),
    **dict.fromkeys(("abs", "log10", "max", "sum"), "numpy"),
}


def __getattr__(name: str) -> object:
    if name not in _BACKEND:
        raise AttributeError(f"module 'zxcontract' has no attribute {name!r}")
    return getattr(import_module(_BACKEND[name]), name)
