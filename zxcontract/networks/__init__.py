"""`backend="zxcontract"`: NumPy's einsum and tensordot, with floating-point products sent to our kernel."""

from zxcontract.networks.functions import einsum, tensordot

__all__ = ["einsum", "tensordot"]
