"""Generated programs against default.qubit's values, and against finite differences of those.

ZXCONTRACT_PROGRAMS sets how many run.
"""

import os
from functools import partial

import numpy as np
import pennylane as qml
import pytest

from tests.plugins.pennylane.programs import Program
from zxcontract.plugins.pennylane import Device

SHOTS = 40_000
KEYWORDS = {
    "adjoint": {"diff_method": "adjoint"},
    "parameter-shift": {"diff_method": "parameter-shift"},
    "max_diff=2": {"max_diff": 2},
}


def frequencies(shots, outcomes):
    if isinstance(shots, dict):
        counts = [shots.get(f"{outcome:0{outcomes.bit_length() - 1}b}", 0) for outcome in range(outcomes)]
    else:
        counts = np.bincount(shots @ (1 << np.arange(shots.shape[1]))[::-1], minlength=outcomes)
    return counts / np.sum(counts)


def score(results):
    """One real number that depends on every entry of every result."""
    total = 0
    for at, result in enumerate(results):
        entries = qml.math.reshape(result, (-1,))
        turns = np.exp(1j * (at + 1.7 * np.arange(qml.math.shape(entries)[0])))
        total = total + qml.math.real(qml.math.sum(entries * qml.math.convert_like(turns, entries)))
    return total


def gradient(function, values, way, request):
    if "torch" in way:
        torch = pytest.importorskip("torch")
        values = torch.tensor(values, requires_grad=True)
        total = function(values) + 0 * values.sum()
        return torch.autograd.grad(total, values)[0].numpy()
    if "jax" in way or way == "jit":
        jax = request.getfixturevalue("jax")
        return np.asarray((jax.jit(jax.grad(function)) if way == "jit" else jax.grad(function))(values))
    return qml.grad(function)(qml.numpy.array(values))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(int(os.environ.get("ZXCONTRACT_PROGRAMS", 12))))
def test_a_generated_program(seed, request):
    program = Program(seed)
    way, values = program.way, program.values
    # default.qubit needs spare wires for mid-circuit measurements.
    reference = qml.device("default.qubit", None if program.is_dynamic else program.device_wires)
    theirs = qml.QNode(partial(program.body, exactly=True), reference, diff_method=None)
    keywords = KEYWORDS.get(way, {"device_vjp": "device_vjp" in way})
    ours = qml.QNode(program.body, Device(program.device_wires, seed=seed, threads=1), **keywords)
    chance = 1.0
    if program.is_dynamic:
        chance = np.min(qml.QNode(program.body, reference)(values, chance=True))
    if chance < 1e-20 and way != "shots":
        assert all(np.isnan(result).any() for result in ours(values))
    if chance < 1e-3:
        return  # on which default.qubit fails, or divides its rounding errors
    tolerance = 1e-7 / chance  # default.qubit's own decompositions are no more exact
    if way == "shots":
        ours, tolerance = qml.set_shots(ours, SHOTS), 12 / np.sqrt(SHOTS * chance)

    expected, found = theirs(values), ours(values)
    has_shots = [isinstance(result, dict) or np.asarray(result).dtype == int for result in found]
    for result, wanted, is_shots in zip(found, expected, has_shots, strict=True):
        result = frequencies(result, len(wanted)) if is_shots else result
        assert np.shape(result) == np.shape(wanted)
        np.testing.assert_allclose(result, wanted, atol=tolerance, rtol=tolerance)
    if any(has_shots) or chance < 0.01:
        return

    direction, step = np.array([0.6, -1.0, 0.8]), 1e-3 if way == "max_diff=2" else 3e-5
    before, after = (score(theirs(values + sign * step * direction)) for sign in (-1, 1))
    if way == "max_diff=2":

        def function(at):
            return qml.grad(lambda inner: score(ours(inner)))(at) @ direction

        wanted, tolerance = (before + after - 2 * score(expected)) / step**2, 1e-3
    else:

        def function(at):
            return score(ours(at))

        wanted, tolerance = (after - before) / (2 * step), 3 * tolerance if way == "shots" else 1e-5
    assert gradient(function, values, way, request) @ direction == pytest.approx(wanted, abs=tolerance, rel=tolerance)
