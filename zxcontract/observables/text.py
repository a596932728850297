"""Sums of Pauli strings as text: "0.5 Z0 Z1 - X2", "0.5*ZZI", and OpenFermion's "(0.5+0j) [Z0 Z1] +"."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from zxcontract.errors import InputError
from zxcontract.observables.observable import SparseString, Term, factor_of, packed_string, string_of

# Quantifiers are possessive, so that matching takes linear time on any text.
_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d++)?"
_FACTOR = r"[IXYZixyz]\d*+"
_TERM = re.compile(
    r"\s*+(?P<sign>[+-])?\s*+"
    rf"(?P<weight>[+-]?{_NUMBER}j?|\(\s*+[+-]?{_NUMBER}(?:j|\s*+[+-]\s*+{_NUMBER}j)?\s*+\))?"
    r"(?:\s*+\*?\s*+\[(?P<listed>[IXYZixyz\d\s]*+)\]"
    rf"|(?P<factors>(?:\s*+\*?\s*+{_FACTOR})*))"
)
_TOKEN = re.compile(r"[IXYZ]\d*|\d+")
_SPACE = re.compile(r"\s*")
# Comments, and the first line that OpenFermion's save_operator writes.
_IGNORED = re.compile(r"#[^\n]*|\A\s*+QubitOperator:")
_WEIGHT_LAST = re.compile(rf"\s*+(?:{_FACTOR}\s*+)+[+-]{_NUMBER}\s*+")
_LONGEST_INDEX = 18


class TextReader:
    def __init__(self, qubits: int) -> None:
        self._qubits = qubits
        # Of each token such as "Z12" that has been met. An identity has no factor.
        self._qubit_of: dict[str, int] = {}
        self._factor_of: dict[str, int] = {}

    def terms(self, text: str, file: str | None = None) -> Iterator[Term]:
        """`file` names the text in messages, and has line breaks refused where they might mean a sum."""
        text = _IGNORED.sub(lambda match: re.sub(".", " ", match[0]), text.replace("\r\n", "\n").replace("\r", "\n"))
        if file and _has_weights_last(text):
            raise InputError(f'{file} seems to have a weight after each string; write it first, as in "-0.5 Z0 Z1"')
        position, end = 0, len(text.rstrip())
        wrapped, is_flowing, is_list = None, not file, False
        while position < end or not position:
            match = _TERM.match(text, position)
            assert match is not None  # every part of the pattern is optional
            sign, weight, listed, factors = match.groups()
            start = _after_space(text, position)
            begins_line = not position or "\n" in text[position:start]
            if not (sign or begins_line):
                raise _unreadable(text, start, file)
            if not (weight or factors or listed is not None):
                raise _unreadable(text, match.end(), file)
            is_list |= bool(position and not sign)
            if sign:
                sign_at, start = start, _after_space(text, start + 1)
                is_flowing |= not begins_line or "\n" in text[sign_at:start]
            if factors and wrapped is None and _is_wrapped(factors, bool(weight)):
                wrapped = start
            try:
                string = self._string(factors, True) if listed is None else self._string(listed, False)
            except InputError as error:
                raise InputError(f"{_place(text, start, file)}: {error}" if file else str(error)) from None
            value = complex("".join(weight.split())) if weight else 1
            yield -value if sign == "-" else value, string
            position = match.end()
        # A file in which every sign begins a line may just as well be a list with a term on each line.
        if wrapped is not None and (is_list or not is_flowing):
            raise InputError(
                f"{_place(text, wrapped, file)}: the next line may be a new term or more of this one; "
                "begin it with + or with *"
            )

    def _string(self, text: str, may_be_dense: bool) -> SparseString:
        tokens = _TOKEN.findall(text.upper())
        if may_be_dense and len(dense := "".join(tokens)) == len(tokens):
            if len(dense) != self._qubits and dense not in ("", "I"):
                raise InputError(
                    f"the Pauli string {dense:.60} has {len(dense)} letters, but the circuit has {self._qubits} qubits"
                )
            return string_of(enumerate(dense.replace("I", ".")), self._qubits)
        qubit_of, known_factors = self._qubit_of, self._factor_of
        seen, factors = set(), []
        for token in tokens:
            qubit = qubit_of[token] if token in qubit_of else self._learn(token)
            if qubit in seen:
                raise InputError(f"qubit {qubit} comes twice in the Pauli string {' '.join(tokens):.60}")
            seen.add(qubit)
            if token in known_factors:
                factors.append(known_factors[token])
        return packed_string(factors, self._qubits)

    def _learn(self, token: str) -> int:
        letter, index = token[0], token[1:]
        if letter.isdigit():
            raise InputError(f"{token:.20} in the observable needs one of X, Y and Z before it")
        if not 0 < len(index) <= _LONGEST_INDEX or int(index) >= self._qubits:
            raise InputError(f"{token:.20} in the observable needs a qubit from 0 to {self._qubits - 1}")
        self._qubit_of[token] = qubit = int(index)
        if letter != "I":
            self._factor_of[token] = factor_of(qubit, letter)
        return qubit


def _after_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _is_wrapped(factors: str, has_weight: bool) -> bool:
    """Whether a line of the term ends with no star on either side of the break."""
    if "\n" not in factors:
        return False
    lines = [stripped for line in (("1" if has_weight else "") + factors).split("\n") if (stripped := line.strip())]
    return any("*" not in (before[-1], after[0]) for before, after in pairwise(lines))


def _has_weights_last(text: str) -> bool:
    """Lines such as "ZZI -0.5" would read as a sum in which each weight goes with the next line's string."""
    lines = [line for line in text.split("\n") if line.strip()]
    return len(lines) > 1 and all(map(_WEIGHT_LAST.fullmatch, lines))


def _place(text: str, at: int, file: str | None) -> str:
    line = text.count("\n", 0, at) + 1
    return f"{file}, line {line}" if file else f"line {line}"


def _unreadable(text: str, at: int, file: str | None) -> InputError:
    shown, advice = text[at : at + 20].partition("\n")[0], 'write it as "0.5 Z0 Z1 - X2" or "0.5 [Z0 Z1] + -1 [X2]"'
    if file:
        return InputError(f"{_place(text, at, file)}: cannot read the observable at {shown!r}; {advice}")
    return InputError(f"cannot read the observable at position {at}, {shown!r}; {advice}")
