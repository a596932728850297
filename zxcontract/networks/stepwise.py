"""A tree of merges, run one step at a time by the library of its arrays."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from zxcontract.device import Device
from zxcontract.networks.equation import Equation, Term
from zxcontract.networks.libraries import NUMPY, Library

Merges = Sequence[tuple[int, int]]


class StepwiseTree:
    """Merge k makes tensor `len(arrays) + k`. Slices are numbered with the first of `sliced` running fastest."""

    def __init__(
        self, equation: Equation, merges: Merges, sliced: Term, arrays: Sequence[Any], library: Library
    ) -> None:
        self._equation, self._merges, self._sliced, self._library = equation, merges, sliced, library
        self._arrays = squeezed(equation, arrays, library)
        *self._leaf_terms, output = (
            tuple(index for index in term if index not in sliced) for term in (*equation.inputs, equation.output)
        )
        self._terms = terms_of_tree(self._leaf_terms, output, merges)
        self._varies = [not set(term).isdisjoint(sliced) for term in equation.inputs]
        for left, right in merges:
            self._varies.append(self._varies[left] or self._varies[right])
        self._constants: dict[int, Any] | None = None

    def sum(self, first: int, count: int, device: Device) -> Any:
        """Of so many slices. Its axes are those of the output that are not sliced."""
        if self._constants is None:
            self._constants = self._evaluate({}, {}, device)
        total = None
        for number in range(first, first + count):
            values = {}
            for index in self._sliced:
                number, values[index] = divmod(number, self._equation.sizes[index])
            alive = self._evaluate(dict(self._constants), values, device) if values else self._constants
            term = alive[len(self._terms) - 1]
            total = term if total is None else self._library.add(total, term)
        return total

    def _evaluate(self, alive: dict[int, Any], values: dict[int, int], device: Device) -> dict[int, Any]:
        """Makes the tensors that a sliced index reaches if `values` has any, and otherwise the rest."""
        terms, library = self._terms, self._library
        for number, array in enumerate(self._arrays):
            if self._varies[number] == bool(values):
                if values:
                    array = array[(*(values.get(index, slice(None)) for index in self._equation.inputs[number]), ...)]
                alive[number] = library.reduce(array, self._leaf_terms[number], terms[number])
        for number, (left, right) in enumerate(self._merges, len(self._arrays)):
            if self._varies[number] == bool(values):
                device.check_time()
                alive[number] = library.multiply(
                    alive.pop(left), terms[left], alive.pop(right), terms[right], terms[number]
                )
        return alive


def squeezed(equation: Equation, arrays: Sequence[Any], library: Library) -> list[Any]:
    """The arrays without their axes of size 1, as the equation has them."""
    return [
        library.call("reshape", array, [equation.sizes[index] for index in term]) if 1 in array.shape else array
        for array, term in zip(arrays, equation.inputs, strict=True)
    ]


def terms_of_tree(inputs: Sequence[Term], output: Term, merges: Merges) -> list[Term]:
    """The indices of each tensor that another tensor or the output has too. The root's are the output."""
    uses = Counter(index for term in (*inputs, output) for index in set(term))
    terms = [tuple(index for index in dict.fromkeys(term) if uses[index] > 1) for term in inputs]
    for left, right in merges:
        uses.subtract(terms[left] + terms[right])
        terms.append(tuple(index for index in dict.fromkeys(terms[left] + terms[right]) if uses[index]))
        uses.update(terms[-1])
    terms[-1] = output
    return terms


def empty_result(equation: Equation, arrays: Sequence[Any], library: Library) -> Any:
    """Zeros, for an equation with an index of size 0. They come from the operands, whose gradients are then zero."""
    if library is NUMPY:
        return np.zeros(equation.shape, arrays[0].dtype)
    zero = sum(library.call("reshape", array, [math.prod(array.shape)])[:0].sum() for array in arrays)
    return library.add(*library.adopt([zero, np.zeros(equation.shape, bool)], arrays[0].dtype))
