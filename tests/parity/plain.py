"""The merge as it is defined, at 2^(r_u + r_v) operations: the oracle for the fast ones.

A table maps each vector x_S A[S, rest] that occurs to the sum of its terms. It shares no code with the engine.
"""

from typing import NamedTuple

import numpy as np


class Table(NamedTuple):
    inside: int
    keys: np.ndarray  # the parities seen from outside
    witnesses: np.ndarray  # an assignment of the inside that gives each
    values: np.ndarray


def merge(left, right):
    inside = left.inside | right.inside
    signs = np.where(np.bitwise_count(left.keys[:, None] & right.witnesses) & 1, -1, 1)
    terms = (signs * np.outer(left.values, right.values)).ravel()
    keys, first, groups = np.unique(((left.keys[:, None] ^ right.keys) & ~inside).ravel(), True, True)
    values = np.bincount(groups, terms.real) + 1j * np.bincount(groups, terms.imag)
    return Table(inside, keys, (left.witnesses[:, None] | right.witnesses).ravel()[first], values)


def contract(diagram):
    """The value of a closed diagram of at most 62 vertices, by merging its leaves in order."""
    rows = [0] * len(diagram)
    for u, v in diagram.edges.tolist():
        rows[u] |= 1 << v
        rows[v] |= 1 << u
    table = Table(0, np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1, complex))
    for vertex, phase in enumerate(diagram.phases):
        leaf = Table(1 << vertex, np.array([0, rows[vertex]]), np.array([0, 1 << vertex]), np.exp([0, 1j * phase]))
        table = merge(table, leaf)
    return table.values.sum() * diagram.scalar.values()[0, 0]


def cut_rank(diagram, inside):
    rows = [0] * len(diagram)
    for u, v in diagram.edges.tolist():
        if (u in inside) != (v in inside):
            rows[u if u in inside else v] |= 1 << (v if u in inside else u)
    basis = []
    for row in rows:
        for earlier in basis:
            row = min(row, row ^ earlier)
        basis += [row] * (row > 0)
    return len(basis)
