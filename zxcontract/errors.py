"""The errors that zxcontract raises on purpose."""


class Error(Exception):
    """The base of every error that zxcontract raises on purpose."""


class InputError(Error, ValueError):
    """A circuit, state, option or file cannot be used. The command exits with status 2."""


class BudgetError(Error):
    """A job is over its time or memory budget. The command exits with status 3."""
