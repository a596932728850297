"""Amplitudes, probabilities, expectation values and samples of wide quantum circuits."""

from importlib import import_module
from typing import TYPE_CHECKING

from zxcontract import forks  # noqa: F401  (it registers what a fork must do)
from zxcontract.errors import BudgetError, Error, InputError
from zxcontract.presets import register_presets
from zxcontract.queries.amplitude import amplitude, plan, scalar
from zxcontract.queries.amplitude_plan import Plan, Result
from zxcontract.queries.amplitudes import amplitudes
from zxcontract.queries.expectation import ExpectationPlan, expectation, gradient, plan_expectation
from zxcontract.queries.probability import probability
from zxcontract.queries.sampling import SamplePlan, plan_samples, sample

if TYPE_CHECKING:
    from zxcontract.queries.contract import ContractionPlan, contract, plan_contraction

__all__ = [
    "BudgetError",
    "ContractionPlan",
    "Error",
    "ExpectationPlan",
    "InputError",
    "Plan",
    "Result",
    "SamplePlan",
    "amplitude",
    "amplitudes",
    "contract",
    "expectation",
    "gradient",
    "plan",
    "plan_contraction",
    "plan_expectation",
    "plan_samples",
    "probability",
    "sample",
    "scalar",
]

register_presets()

_LOADED_ON_USE = {
    **dict.fromkeys(("ContractionPlan", "contract", "plan_contraction"), "zxcontract.queries.contract"),
    # opt_einsum and autoray look these names up here when they are given backend="zxcontract".
    **dict.fromkeys(("einsum", "tensordot"), "zxcontract.networks"),
    **dict.fromkeys(("array", "asarray", "conj", "reshape", "stack", "transpose"), "zxcontract.networks.forwarded"),
    **dict.fromkeys(("abs", "log10", "max", "sum"), "zxcontract.networks.forwarded"),
}


def __getattr__(name: str) -> object:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'zxcontract' has no attribute {name!r}")
    return getattr(import_module(_LOADED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
