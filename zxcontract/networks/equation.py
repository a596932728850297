"""Reading einsum's subscripts, with any labels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from zxcontract.errors import InputError
from zxcontract.networks.errors import InputTypeError

Term = tuple[int, ...]
Shape = tuple[int, ...]
Labels = tuple[Hashable, ...]
Subscripts = str | tuple[tuple[Labels, ...], Labels | None]


class Equation(NamedTuple):
    """A contraction without its axes of size 1, which is how they broadcast. `shape` is the whole result's.

    Indices are numbered from 0. `labels` has each one as it was written, or `(..., -k)` for the k-th last axis under
    an ellipsis.
    """

    inputs: tuple[Term, ...]
    output: Term
    sizes: Shape
    shape: Shape
    labels: Labels


def split_arguments(arguments: Sequence[Any]) -> tuple[Subscripts, Sequence[Any]]:
    """The subscripts and the operands, from either of einsum's two calling forms."""
    if len(arguments) < 2:
        raise InputError("a contraction needs subscripts and at least one operand")
    if isinstance(arguments[0], str):
        return arguments[0], arguments[1:]
    if isinstance(arguments[0], bytes):
        return arguments[0].decode("latin-1"), arguments[1:]
    paired = len(arguments) // 2 * 2
    output = _read_list(arguments[-1], "the output") if paired < len(arguments) else None
    inputs = tuple(_read_list(labels, f"operand {position}") for position, labels in enumerate(arguments[1::2]))
    return (inputs, output), arguments[:paired:2]


@lru_cache(maxsize=4096)
def plain_pair(subscripts: str) -> tuple[Term, ...] | None:
    """The labels of two operands and of the output, if all are written out. The kernel checks them against shapes."""
    written, output = _read_text(subscripts)
    if output is None or len(written) != 2 or "." in subscripts:
        return None
    return tuple(tuple(ord(str(label)) for label in term) for term in (*written, output))


@lru_cache(maxsize=512)
def parse(subscripts: Subscripts, shapes: tuple[Shape, ...]) -> Equation:
    written, output = _read_text(subscripts) if isinstance(subscripts, str) else subscripts
    if len(written) != len(shapes):
        raise InputError(f"the subscripts name {len(written)} operands, but there are {len(shapes)}")
    terms = list(written)
    hidden = 0
    for position, (term, shape) in enumerate(zip(written, shapes, strict=True)):
        if ... in term:
            hidden = max(hidden, len(shape) - len(term) + 1)
            term = terms[position] = _expand(term, len(shape) - len(term) + 1, f"operand {position}")
        if len(term) != len(shape):
            raise InputError(
                f"operand {position} has {len(shape)} axes, but its subscripts name {len(term)}: "
                + ", ".join(map(_name, term))
            )
    sizes = _sizes(terms, shapes)
    if output is None:
        output = _implicit_output(written)
    elif hidden and ... not in output:
        raise InputError("the output needs '...', because the operands have axes under it")
    output = _expand(output, hidden, "the output")
    for label, count in Counter(output).items():
        if label not in sizes:
            refusal = InputError if type(label) in map(type, sizes) else InputTypeError
            raise refusal(f"the output index {_name(label)} is in no operand")
        if count > 1:
            raise InputError(f"the output index {_name(label)} is repeated")

    labels = tuple([label for label, size in sizes.items() if size != 1])
    numbers = {label: number for number, label in enumerate(labels)}
    inputs = [
        tuple([numbers[label] for label, size in zip(term, shape, strict=True) if size != 1])
        for term, shape in zip(terms, shapes, strict=True)
    ]
    kept = tuple(numbers[label] for label in output if label in numbers)
    shape = tuple(sizes[label] for label in output)
    return Equation(tuple(inputs), kept, tuple([sizes[label] for label in labels]), shape, labels)


def _sizes(terms: list[Labels], shapes: tuple[Shape, ...]) -> dict[Hashable, int]:
    sizes: dict[Hashable, int] = {}
    for position, (term, shape) in enumerate(zip(terms, shapes, strict=True)):
        for label, size in zip(term, shape, strict=True):
            known = sizes.setdefault(label, size)
            if size == known and term.count(label) == 1:
                continue
            if size != (own := shape[term.index(label)]):
                raise InputError(f"index {_name(label)} has sizes {own} and {size} in operand {position}")
            if known == 1:
                sizes[label] = size
            elif size not in (1, known):
                first = next(at for at, axes in enumerate(map(zip, terms, shapes)) if (label, known) in axes)
                raise InputError(
                    f"index {_name(label)} has size {size} in operand {position}, but {known} in operand {first}"
                )
    return sizes


def _implicit_output(written: tuple[Labels, ...]) -> Labels:
    uses = Counter(chain.from_iterable(written))
    once: list[Any] = [label for label, count in uses.items() if count == 1 and label is not ...]
    try:
        return (..., *sorted(once))
    except TypeError:
        raise InputTypeError(f"the labels {once} cannot be sorted into an output, so give the output too") from None


def _name(label: Hashable) -> str:
    return "'...'" if isinstance(label, tuple) and label[:1] == (...,) else repr(label)


def _expand(term: Labels, hidden: int, owner: str) -> Labels:
    if ... not in term:
        return term
    if term.count(...) > 1:
        raise InputError(f"'...' may appear only once in the subscripts of {owner}")
    at = term.index(...)
    return (*term[:at], *((..., axis) for axis in range(-hidden, 0)), *term[at + 1 :])


def _read_text(subscripts: str) -> tuple[tuple[Labels, ...], Labels | None]:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = tuple([_read_term(text, f"operand {position}") for position, text in enumerate(inputs.split(","))])
    return terms, _read_term(output, "the output") if arrow else None


def _read_term(text: str, owner: str) -> Labels:
    if set(text).isdisjoint(".,->"):
        return tuple(text)
    labels: list[Hashable] = []
    for piece in text.split("..."):
        if wrong := [letter for letter in piece if letter in ".,->"]:
            raise InputError(f"{wrong[0]!r} is not a valid label in {text!r}, the subscripts of {owner}")
        labels += (..., *piece)
    return tuple(labels[1:])


def _read_list(labels: Any, owner: str) -> Labels:
    try:
        term = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
        hash(term)
    except TypeError:
        raise InputTypeError(f"the subscripts of {owner} must be a list of hashable labels, not {labels!r}") from None
    return term
