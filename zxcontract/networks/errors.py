"""InputErrors that are also of the type that NumPy raises for the same mistake, so that either handler catches them."""

from zxcontract.errors import InputError


class InputTypeError(InputError, TypeError):
    """An argument is of the wrong type."""


class InputIndexError(InputError, IndexError):
    """An axis is out of range."""
