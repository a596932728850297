"""`backend="zxcontract"`: NumPy's einsum and tensordot, with complex128 binary indices sent to our kernel."""

from zxcontract.regroup.backend.functions import einsum, tensordot

__all__ = ["einsum", "tensordot"]
