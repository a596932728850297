"""Products of each shape, on every kind of vector and in both precisions, against sums in NumPy."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

from tests import samples
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.parity.contraction import Contraction

pytestmark = pytest.mark.usefixtures("vectors")

INNER = 3  # spiders on each side that the other does not see, which scramble its frame


def transformed(table, axes):
    for axis in axes:
        zero, one = np.moveaxis(table, axis, 0)
        table = np.stack([zero + one, zero - one], axis)
    return table


def side(rng, first, own, batch, depth):
    """Its edges and phases, the spiders that face outwards, and its table over the parities that they see."""
    count = own + batch + depth + INNER
    spiders, phases = (first + rng.permutation(count)).tolist(), rng.uniform(0.1, 6, count)
    pairs = [
        (u, v) for u, v in itertools.combinations(range(count), 2) if v - u in (1, count - 1) or rng.random() < 0.4
    ]
    bits, table = np.indices((2,) * count, sparse=True), np.ones(())
    for v in range(count):
        table = table * np.exp(1j * phases[spiders[v] - first] * bits[v])
        table = table * (1 - 2 * (bits[v] * sum(bits[u] for u, w in pairs if w == v) % 2))
    table = transformed(table.sum(axis=(-3, -2, -1)), range(own + batch))
    facing = spiders[:own], spiders[own : own + batch], spiders[own + batch : -INNER]
    return [(spiders[u], spiders[v]) for u, v in pairs], phases, facing, table


@functools.cache
def diagram_tree_and_answer(rows, columns, batch, depth):
    rng, opened = np.random.default_rng([rows, columns, batch, depth]), rows + columns + batch
    edges, phases, (left_own, left_batch, left_sum), left = side(rng, opened, rows, batch, depth)
    more, others, (right_own, right_batch, right_sum), right = side(rng, opened + len(phases), columns, batch, depth)
    edges += [*more, *enumerate(left_own + right_own + left_batch), *enumerate(right_batch, rows + columns)]
    edges += zip(left_sum, right_sum, strict=True)
    angles = np.concatenate([np.zeros(opened), phases, others])
    eighths = np.rint(angles / (np.pi / 4))
    diagram = Diagram.from_arrays(edges, eighths % 8, angles - eighths * np.pi / 4, parameters=opened)

    leaves, merges, tops = len(angles) - opened, [], []
    for chain in (range(len(phases)), range(len(phases), leaves)):
        top, *rest = chain
        for leaf in rest:
            merges.append([top, leaf])
            top = leaves + len(merges) - 1
        tops.append(top)
    right = transformed(right, range(columns + batch, right.ndim))
    answer = np.einsum("uji,vji->uvj", *(table.reshape(-1, 1 << batch, 1 << depth) for table in (left, right)))
    return diagram, [*merges, tops], answer.reshape((2,) * opened).T.ravel()


@pytest.mark.parametrize(
    ("rows", "columns", "batch", "depth"),
    [
        *[(2, 1, 2, 3), (0, 0, 9, 0), (1, 1, 7, 2), (4, 3, 2, 5), (2, 0, 1, 8), (1, 0, 2, 11), (0, 0, 0, 17)],
        *[(5, 0, 5, 1), (6, 1, 3, 3), (8, 3, 0, 9), (5, 5, 2, 8), (7, 6, 2, 0), (10, 2, 4, 3)],
    ],
)
def test_a_product_of_each_shape(rows, columns, batch, depth):
    diagram, merges, answer = diagram_tree_and_answer(rows, columns, batch, depth)
    double = Contraction.restore(diagram, diagram.parameters, merges, (), 0)
    assert double.program.counts["multiply_adds"] == 2 ** (rows + columns + batch + depth)
    for contraction, tolerance in ((double, 1e-12), (dataclasses.replace(double, precision="single"), 1e-4)):
        one, two = (contraction.evaluate(ONE_ROW, device=Device(threads)).values()[0] for threads in (1, 2))
        samples.assert_close(one, answer, tolerance)
        assert (one == two).all()
