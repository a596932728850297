"""The order in which segment tensors are regrouped, and what it costs."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from zxcontract.errors import InputError
from zxcontract.native._core import MAX_PARTIAL_BITS
from zxcontract.regroup import trees
from zxcontract.regroup.minpair import minpair

if TYPE_CHECKING:
    from cotengra import ContractionTree


class RegroupingStep(NamedTuple):
    """Join tensors `left` and `right`, which have `parameters` indices between them, and keep `indices`."""

    left: int
    right: int
    indices: tuple[int, ...]
    parameters: int


@dataclass(frozen=True)
class Regrouping:
    """A contraction tree over binary indices. The result of step i has the id `len(inputs) + i`.

    `sliced` names the indices that a cotengra tree asked to slice. The steps and costs still include them.
    """

    inputs: tuple[tuple[int, ...], ...]
    output: tuple[int, ...]
    steps: tuple[RegroupingStep, ...]
    sliced: tuple[int, ...] = ()

    @staticmethod
    def from_pairs(
        inputs: Iterable[Iterable[int]],
        output: Iterable[int],
        pairs: Iterable[Sequence[int]],
        sliced: Iterable[int] = (),
    ) -> Regrouping:
        """The regrouping that joins these pairs of ids, which must leave exactly one tensor."""
        tensors, kept = _checked_network(inputs, output)
        joins, cut = _integer_rows(pairs, "pairs"), _integer_rows([sliced], "sliced indices")[0]
        if len(joins) != max(len(tensors) - 1, 0):
            raise InputError(f"{len(tensors)} tensors need {max(len(tensors) - 1, 0)} pairs, not {len(joins)}")
        uses = Counter(index for indices in (*tensors, kept) for index in indices)
        if len(set(cut)) != len(cut) or not uses.keys() >= set(cut):
            raise InputError(f"the sliced indices {cut} must be distinct indices of the tensors")
        alive = dict(enumerate(tensors))
        steps: list[RegroupingStep] = []
        for pair in joins:
            if len(pair) != 2 or pair[0] == pair[1] or pair[0] not in alive or pair[1] not in alive:
                raise InputError(f"pair {len(steps)}, {pair}, must name two tensors that exist and are not yet used")
            wide, narrow = alive.pop(pair[0]), alive.pop(pair[1])
            if len(wide) < len(narrow):
                wide, narrow = narrow, wide
            # Keeping the wider tensor's order lets the kernel read and write memory in long runs.
            between = dict.fromkeys(wide + narrow)
            for index in wide + narrow:
                uses[index] -= 1
            indices = tuple(index for index in between if uses[index]) if alive else kept
            for index in indices:
                uses[index] += 1
            alive[len(tensors) + len(steps)] = indices
            steps.append(RegroupingStep(pair[0], pair[1], indices, len(between)))
        return Regrouping(tensors, kept, tuple(steps), cut)

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        return tuple((step.left, step.right) for step in self.steps)

    @cached_property
    def operations(self) -> int:
        """The number of complex products, S_crossref."""
        return sum(1 << step.parameters for step in self.steps)

    @cached_property
    def width(self) -> int:
        """The most indices that any input or result has."""
        return max(map(len, (*self.inputs, *(step.indices for step in self.steps))), default=0)

    @cached_property
    def peak_entries(self) -> int:
        """The most entries alive at once on the CPU: all inputs, the results in use and a step's partial sums.

        Each thread also has up to 2 MiB of packed blocks.
        """
        sizes = [0] * len(self.inputs)  # the caller holds the inputs, so using one frees nothing
        alive = sum(1 << len(indices) for indices in self.inputs)
        peak = alive + (1 << len(self.output))
        for step in self.steps:
            sizes.append(1 << len(step.indices))
            splits = len(step.indices) < MAX_PARTIAL_BITS <= step.parameters
            peak = max(peak, alive + sizes[-1] + (1 << MAX_PARTIAL_BITS if splits else 0))
            alive += sizes[-1] - sizes[step.left] - sizes[step.right]
        return peak

    def without(self, indices: Iterable[int]) -> Regrouping:
        """The same pairs for one slice, in which `indices` are fixed and so gone from every tensor."""
        gone = set(indices)

        def rest(some: tuple[int, ...]) -> list[int]:
            return [index for index in some if index not in gone]

        return Regrouping.from_pairs(map(rest, self.inputs), rest(self.output), self.pairs, rest(self.sliced))

    def tree(self) -> ContractionTree:
        """This order as a cotengra tree over the tensors' `array()`s. `tree.inputs[i][j]` labels `inputs[i][j]`."""
        return trees.build_tree(self.inputs, self.output, self.pairs, self.sliced)


def order_regrouping(
    inputs: Sequence[tuple[int, ...]], output: tuple[int, ...] = (), optimize: Any = "minpair"
) -> Regrouping:
    """Choose the order. `optimize` is "minpair", or a cotengra preset name, optimiser or ContractionTree."""
    tensors, kept = _checked_network(inputs, output)
    if not tensors or (isinstance(optimize, str) and optimize == "minpair"):
        return Regrouping.from_pairs(tensors, kept, minpair(tensors, kept))
    return Regrouping.from_pairs(tensors, kept, *trees.search(tensors, kept, optimize))


def _integer_rows(rows: Iterable[Iterable[int]], name: str) -> tuple[tuple[int, ...], ...]:
    try:
        return tuple(tuple(map(operator.index, row)) for row in rows)
    except TypeError as error:
        raise InputError(f"the {name} of a regrouping must be sequences of integers: {error}") from None


def _checked_network(
    inputs: Iterable[Iterable[int]], output: Iterable[int]
) -> tuple[tuple[tuple[int, ...], ...], tuple[int, ...]]:
    tensors, kept = _integer_rows(inputs, "inputs"), _integer_rows([output], "output indices")[0]
    for indices in (*tensors, kept):
        if len(set(indices)) != len(indices):
            raise InputError(f"an index is repeated in {indices}")
    if missing := set(kept).difference(*tensors):
        raise InputError(f"the output indices {sorted(missing)} are in no tensor")
    return tensors, kept
