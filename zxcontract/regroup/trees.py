"""Regrouping orders to and from cotengra, which is imported on first use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from zxcontract.errors import InputError

if TYPE_CHECKING:
    from cotengra import ContractionTree

Inputs = Sequence[tuple[int, ...]]
Pairs = Sequence[tuple[int, int]]


def build_tree(inputs: Inputs, output: tuple[int, ...], pairs: Pairs, sliced: Iterable[int]) -> ContractionTree:
    import cotengra

    if not inputs:
        raise InputError("a contraction tree needs at least one tensor")
    # cotengra's labels must be single characters.
    labels = {index: cotengra.get_symbol(number) for number, index in enumerate(_sizes(inputs))}
    *terms, kept = (tuple(labels[index] for index in indices) for indices in (*inputs, output))
    tree = cotengra.ContractionTree.from_path(terms, kept, dict.fromkeys(labels.values(), 2), ssa_path=pairs)
    for index in sliced:
        tree.remove_ind_(labels[index])
    return tree


def search(inputs: Inputs, output: tuple[int, ...], optimize: Any) -> tuple[Pairs, list[int]]:
    """The pairs and the sliced indices that a cotengra preset, optimiser, path or tree gives."""
    import cotengra

    if isinstance(optimize, cotengra.ContractionTree):
        tree = optimize
    elif isinstance(optimize, str | tuple | list) or callable(optimize) or hasattr(optimize, "search"):
        try:
            tree = cotengra.array_contract_tree(inputs, output, _sizes(inputs), optimize=optimize)
        except (KeyError, IndexError) as error:
            raise InputError(f"cotengra cannot order the regrouping with optimize={optimize!r}: {error}") from error
    else:
        raise InputError(f"optimize must be 'minpair' or a cotengra preset, optimiser or tree, not {optimize!r}")
    names = _match_indices(tree, inputs, output)
    return tree.get_ssa_path() if len(inputs) > 1 else (), [names[label] for label in tree.sliced_inds]


def _sizes(inputs: Inputs) -> dict[int, int]:
    return {index: 2 for indices in inputs for index in indices}


def _by_holders(terms: Iterable[Iterable[Hashable]]) -> dict[tuple[int, ...], list[Any]]:
    holders = defaultdict(list)
    for position, term in enumerate(terms):
        for label in term:
            holders[label].append(position)
    groups = defaultdict(list)
    for label, positions in holders.items():
        groups[tuple(positions)].append(label)
    return groups


def _match_indices(tree: ContractionTree, inputs: Inputs, output: tuple[int, ...]) -> dict[Hashable, int]:
    """Our index for each of the tree's labels. The names differ, so they are known by who holds them."""
    theirs, ours = _by_holders([*tree.inputs, tree.output]), _by_holders([*inputs, output])
    if len(tree.inputs) != len(inputs) or any(len(theirs[key]) != len(ours[key]) for key in {*theirs, *ours}):
        raise InputError(
            f"the contraction tree, over {len(tree.inputs)} tensors, is not for this network of {len(inputs)} tensors"
        )
    if not tree.is_complete() and len(inputs) > 1:
        raise InputError("the contraction tree is not complete")
    return {label: index for key in theirs for label, index in zip(theirs[key], ours[key], strict=True)}
