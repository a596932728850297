"""The trials of the methods "zxcontract" and "minpair" of cotengra's hyper-optimiser."""

from __future__ import annotations

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import cotengra

from zxcontract.plugins.opt_einsum import Search
from zxcontract.toolkit import minpair_order

__all__ = ["minpair_tree", "trial_tree"]


def minpair_tree(
    inputs: Sequence[Collection[Any]],
    output: Collection[Any],
    size_dict: Mapping[Any, int],
    noise: float = 0.0,
    seed: int | None = None,
) -> cotengra.ContractionTree:
    """The minpair order as a tree.

    With `noise`, it is the order for sizes raised to random powers from 1 to 1 + noise, which gives the
    hyper-optimiser different trees to choose among.
    """
    sizes: Mapping[Any, float] = size_dict
    if noise:
        rng = random.Random(seed)
        sizes = {label: size ** (1 + noise * rng.random()) for label, size in size_dict.items()}
    return cotengra.ContractionTree.from_path(inputs, output, size_dict, ssa_path=minpair_order(inputs, output, sizes))


def trial_tree(
    inputs: Sequence[Collection[Any]], output: Collection[Any], size_dict: Mapping[Any, int], seconds: float
) -> cotengra.ContractionTree:
    """The tree of a search from a new seed. It minimises multiplications, as the hyper-optimiser does by default."""
    path = Search(seconds, "flops", random.getrandbits(64))(inputs, output, size_dict)
    return cotengra.ContractionTree.from_path(inputs, output, size_dict, path=path)
