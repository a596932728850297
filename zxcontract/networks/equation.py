"""Reading einsum's subscripts, with any number of labels."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from zxcontract.errors import InputError
from zxcontract.networks.errors import InputTypeError

Term = tuple[int, ...]
Shape = tuple[int, ...]

# Written labels are not negative. The axes under an ellipsis are -1, -2, ... from its right-hand end.
_ELLIPSIS = -1000


class Equation(NamedTuple):
    """A contraction without its axes of size 1, which is how they broadcast. `shape` is the whole result's."""

    inputs: tuple[Term, ...]
    output: Term
    sizes: dict[int, int]
    shape: Shape


def split_arguments(arguments: Sequence[Any]) -> tuple[str | tuple[tuple[Term, ...], Term | None], Sequence[Any]]:
    """The subscripts and the operands, from either of einsum's two calling forms."""
    if len(arguments) < 2:
        raise InputError("einsum needs subscripts and at least one operand")
    if isinstance(arguments[0], str):
        return arguments[0], arguments[1:]
    if isinstance(arguments[0], bytes):
        return arguments[0].decode("latin-1"), arguments[1:]
    paired = len(arguments) // 2 * 2
    output = _read_list(arguments[-1]) if paired < len(arguments) else None
    return (tuple(map(_read_list, arguments[1::2])), output), arguments[:paired:2]


@lru_cache(maxsize=4096)
def plain_pair(subscripts: str) -> tuple[Term, Term, Term] | None:
    """The labels of two operands and of the output, if all are written out. The kernel checks them against shapes."""
    written, output = _read_text(subscripts)
    if output is None or len(written) != 2 or "..." in subscripts.replace(" ", ""):
        return None
    return written[0], written[1], output


@lru_cache(maxsize=4096)
def parse(subscripts: str | tuple[tuple[Term, ...], Term | None], shapes: tuple[Shape, ...]) -> Equation:
    written, output = _read_text(subscripts) if isinstance(subscripts, str) else subscripts
    if len(written) != len(shapes):
        raise InputError(f"the subscripts name {len(written)} operands, but there are {len(shapes)}")

    def name(label: int) -> str:
        return "'...'" if label < 0 else repr(chr(label) if isinstance(subscripts, str) else label)

    inputs = []
    sizes: dict[int, int] = {}
    for position, (term, shape) in enumerate(zip(written, shapes, strict=True)):
        term = _expand(term, len(shape) - len(term) + 1)
        if len(term) != len(shape):
            raise InputError(f"operand {position} has {len(shape)} axes, but its subscripts name {len(term)}")
        own: dict[int, int] = {}
        for label, size in zip(term, shape, strict=True):
            known = own.get(label, sizes.get(label, 1))
            if size != known and (label in own or 1 not in (size, known)):
                raise InputError(f"index {name(label)} has size {size} in operand {position}, but {known} before")
            own[label] = size
            if sizes.get(label, 1) == 1:
                sizes[label] = size
        inputs.append(tuple(label for label in term if own[label] != 1))

    hidden = sum(label < 0 for label in sizes)
    if output is None:
        uses = Counter(label for term in written for label in term if label >= 0)
        output = (_ELLIPSIS, *sorted(label for label, count in uses.items() if count == 1))
    elif hidden and _ELLIPSIS not in output:
        raise InputError("the output needs '...', because the operands have axes under it")
    output = _expand(output, hidden)
    for label in output:
        if label not in sizes or output.count(label) > 1:
            raise InputError(f"the output index {name(label)} must be in an operand, and only once in the output")
    kept = tuple(label for label in output if sizes[label] != 1)
    return Equation(tuple(inputs), kept, sizes, tuple(sizes[label] for label in output))


def _expand(term: Term, hidden: int) -> Term:
    if _ELLIPSIS not in term:
        return term
    if term.count(_ELLIPSIS) > 1:
        raise InputError("'...' may appear only once in an operand's subscripts")
    at = term.index(_ELLIPSIS)
    return (*term[:at], *range(-hidden, 0), *term[at + 1 :])


def _read_text(subscripts: str) -> tuple[tuple[Term, ...], Term | None]:
    def read(text: str) -> Term:
        labels: list[int] = []
        for piece in text.split("..."):
            if wrong := [letter for letter in piece if letter.isascii() and not letter.isalpha()]:
                raise InputError(f"{wrong[0]!r} is not a valid label in {subscripts!r}")
            labels += (_ELLIPSIS, *map(ord, piece))
        return tuple(labels[1:])

    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    return tuple(map(read, inputs.split(","))), read(output) if arrow else None


def _read_list(labels: Any) -> Term:
    refusal: type[InputError] = InputError
    try:
        if all(label is ... or operator.index(label) >= 0 for label in labels):
            return tuple(_ELLIPSIS if label is ... else operator.index(label) for label in labels)
    except TypeError:
        refusal = InputTypeError
    raise refusal(f"subscripts must be a list of non-negative integers or ..., not {labels!r}")
