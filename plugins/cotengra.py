"""minpair for cotengra and quimb. Importing this registers the preset and the hyper-optimiser method "minpair"."""

from __future__ import annotations

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import cotengra
from cotengra.hyperoptimizers.hyper import register_hyper_function

from zxcontract.regroup.minpair import minpair

from .opt_einsum import MinPair

__all__ = ["minpair_tree"]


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
    return cotengra.ContractionTree.from_path(inputs, output, size_dict, ssa_path=minpair(inputs, output, sizes))


cotengra.register_preset("minpair", MinPair(), minpair_tree)
register_hyper_function("minpair", minpair_tree, {"noise": {"type": "FLOAT_EXP", "min": 0.01, "max": 3.0}})
