"""Amplitudes, probabilities, expectation values and samples of wide quantum circuits."""

from zxcontract.errors import BudgetError, Error, InputError

__all__ = ["BudgetError", "Error", "InputError"]
