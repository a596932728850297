"""Regrouping and parametric evaluation through CuPy, which is imported on first use.

This code has not been run on a GPU. The tests compile its kernels with NVRTC and run them built for the host.
"""

from zxcontract.cuda.device import require_device
from zxcontract.cuda.pairs import regroup_on_device
from zxcontract.cuda.terms import Terms, evaluate_terms

__all__ = ["Terms", "evaluate_terms", "regroup_on_device", "require_device"]
