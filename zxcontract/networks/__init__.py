"""Any tensor network: its equation, its order and its program. `einsum` and `tensordot` are the array backend."""

from zxcontract.networks.functions import einsum, tensordot

__all__ = ["einsum", "tensordot"]
