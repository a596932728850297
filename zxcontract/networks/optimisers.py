"""The order that `optimize` asks for: a path, or an optimiser of opt_einsum or cotengra."""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any

from zxcontract.errors import InputError
from zxcontract.networks.equation import Equation, Term
from zxcontract.networks.stepwise import Merges, terms_of_tree
from zxcontract.regroup.minpair import minpair


def given_order(equation: Equation, optimize: Any) -> tuple[Merges, Term]:
    """The merges, and the indices that a cotengra tree has sliced."""
    if isinstance(optimize, list | tuple):
        return _merges_of_path(equation, optimize), ()
    if isinstance(optimize, str) and optimize == "minpair":
        return minpair(equation.inputs, equation.output, dict(enumerate(equation.sizes))), ()
    if hasattr(optimize, "sliced_inds") and hasattr(optimize, "get_path"):
        return _order_of_tree(equation, optimize)
    if isinstance(optimize, str):
        optimize = _named(optimize)
    elif not callable(optimize) and not hasattr(optimize, "search"):
        raise InputError(
            f"optimize must be a path, a name, an optimiser of opt_einsum or cotengra, or a tree, not {optimize!r}"
        )
    if len(equation.inputs) <= 2:
        return ([(0, 1)] if len(equation.inputs) == 2 else []), ()
    inputs, output, sizes = _symbols(equation)
    if hasattr(optimize, "search"):
        return _order_of_tree(equation, optimize.search(inputs, output, sizes))
    return _merges_of_path(equation, optimize(list(map(frozenset, inputs)), frozenset(output), sizes, None)), ()


def sliced_within(equation: Equation, merges: Merges, sliced: Term, most_entries: int, seed: int) -> Term:
    """These sliced indices, and what more it takes for no intermediate to have over `most_entries`."""
    *inputs, output = (
        tuple(index for index in term if index not in sliced) for term in (*equation.inputs, equation.output)
    )
    terms = terms_of_tree(inputs, output, merges)
    if all(math.prod(equation.sizes[index] for index in term) <= most_entries for term in terms[len(inputs) :]):
        return sliced
    import cotengra

    leaves, output_symbols, sizes = _symbols(equation._replace(inputs=tuple(terms[: len(inputs)]), output=output))
    tree = cotengra.ContractionTree.from_path(leaves, output_symbols, sizes, ssa_path=merges)
    whole_result = math.prod(equation.sizes[index] for index in output) <= most_entries
    tree.slice_(target_size=most_entries, allow_outer=not whole_result, seed=seed)
    numbers = {symbol: index for index, symbol in enumerate(sizes)}
    return (*sliced, *(numbers[symbol] for symbol in tree.sliced_inds))


def _named(name: str) -> Any:
    from opt_einsum import paths

    try:
        return paths.get_path_fn(name)
    except KeyError:
        import cotengra  # noqa: F401  It registers its presets with opt_einsum.
    try:
        return paths.get_path_fn(name)
    except KeyError:
        raise InputError(f"optimize={name!r} is not the name of an optimiser of opt_einsum or cotengra") from None


def _symbols(equation: Equation) -> tuple[list[tuple[str, ...]], tuple[str, ...], dict[str, int]]:
    """The inputs, the output and the sizes, with the single characters that those libraries want as labels."""
    from opt_einsum import get_symbol

    *inputs, output = (tuple(map(get_symbol, term)) for term in (*equation.inputs, equation.output))
    return inputs, output, {get_symbol(index): size for index, size in enumerate(equation.sizes)}


def _order_of_tree(equation: Equation, tree: Any) -> tuple[Merges, Term]:
    """The tree's labels are known by where they stand."""
    if projected := [label for label, cut in tree.sliced_inds.items() if cut.project is not None]:
        raise InputError(f"the contraction tree fixes the value of index {projected[0]!r}; index the arrays instead")
    theirs = [[label for label in term if tree.size_dict[label] != 1] for term in tree.inputs]
    if list(map(len, theirs)) == list(map(len, equation.inputs)):
        pairs = {pair for terms in zip(theirs, equation.inputs, strict=True) for pair in zip(*terms, strict=True)}
        if len(pairs) == len(numbers := dict(pairs)) == len(equation.sizes):
            sliced = tuple(numbers[label] for label in tree.sliced_inds if label in numbers)
            return _merges_of_path(equation, tree.get_path() if len(theirs) > 1 else ()), sliced
    raise InputError(f"the contraction tree, over {len(theirs)} tensors, is not for this equation")


def _merges_of_path(equation: Equation, path: Sequence[Any]) -> Merges:
    """A step names places in the list of tensors that are left, and its result goes last, as in opt_einsum.

    The tensors of a step that names more than two are joined in minpair order.
    """
    terms = [set(term) for term in equation.inputs]
    uses = Counter(index for term in (*terms, equation.output) for index in term)
    left, merges = list(range(len(terms))), []
    for number, step in enumerate(path):
        if number == 0 and isinstance(step, str) and step == "einsum_path":
            continue
        places = _places(step, number, len(left))
        tensors = [left.pop(place) for place in sorted(places, reverse=True)][::-1]
        pairs = [(0, 1)] if len(tensors) == 2 else []
        if len(tensors) > 2:
            inside = Counter(index for tensor in tensors for index in terms[tensor])
            kept = [index for index, count in inside.items() if uses[index] > count]
            pairs = minpair([sorted(terms[tensor]) for tensor in tensors], kept, dict(enumerate(equation.sizes)))
        for first, second in pairs:
            merges.append((tensors[first], tensors[second]))
            both = [*terms[tensors[first]], *terms[tensors[second]]]
            uses.subtract(both)
            tensors.append(len(terms))
            terms.append({index for index in both if uses[index]})
            uses.update(terms[-1])
        left.append(tensors[-1])
    if len(left) > 1:
        raise InputError(f"the path leaves {len(left)} tensors unjoined")
    return merges


def _places(step: Any, number: int, count: int) -> list[int]:
    try:
        places = list(map(operator.index, step))
    except TypeError:
        places = []
    if not places or len(set(places)) < len(places) or not all(0 <= place < count for place in places):
        raise InputError(f"step {number} of the path must name different places from 0 to {count - 1}, not {step!r}")
    return places
