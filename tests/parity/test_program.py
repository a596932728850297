"""A program belongs to no device: NumPy runs it as it is defined, and the processor packs it for any vectors."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

from tests import samples
from tests.parity import interpreter, plain
from tests.parity.test_contraction import random_contraction
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.native import _core

NO_VALUES = np.zeros(0, np.uint8)


def compiled(contraction, stable_bits):
    return _core.compile_program(
        contraction.network, contraction.tree, contraction.spare_entries, stable_bits, Device()
    )


def on_the_processor(packed, device, values=NO_VALUES, rows=1, slices=1, runner=None):
    mantissas, exponents = (runner or _core.Runner(packed)).run(values, rows, 0, slices, device)
    return mantissas.reshape(rows, -1) * 2.0 ** exponents[:, None]


def test_the_plain_interpreter_gives_the_defining_sum():
    kinds = Counter()
    for seed in range(60):
        diagram = samples.random_diagram(seed, 3 + seed % 10, 3, 0.15 + seed % 3 * 0.17, angles="generic")
        contraction = random_contraction(diagram, seed, seed % 4, seed % 3)
        program = compiled(contraction, seed % 5)
        rows = [
            sum(interpreter.evaluate(program, row, number, Device()) for number in range(contraction.slices))
            for row in samples.all_rows(3 - seed % 4)
        ]
        samples.assert_close(np.ravel(rows), samples.summed(diagram))
        kinds.update(instruction[0] for stage in program.stages() for instruction in stage)
    assert set(kinds) == {"start", "update", "copy", "multiply", "read"}


@pytest.mark.usefixtures("vectors")
@pytest.mark.parametrize("stable_bits", [0, 4])
def test_one_program_gives_the_same_amplitudes_on_every_device(stable_bits):
    """Sparse diagrams fold low bits, which moves the stored index furthest from the program's."""
    for seed, (reach, density, chain_odds) in enumerate([(17, 0.2, 1), (15, 0.5, 1), (10, 0.25, 0.8), (9, 0.5, 0)]):
        diagram = samples.random_diagram(seed, 56, 2, density, reach, angles="generic")
        program = compiled(random_contraction(diagram, seed, 2, chain_odds=chain_odds), stable_bits)
        expected = interpreter.evaluate(program, NO_VALUES, 0, Device())
        for single, tolerance in ((False, 1e-11), (True, 1e-4)):
            packed = _core.pack(program, single, Device())
            samples.assert_close(on_the_processor(packed, Device(2))[0], expected, tolerance)


def test_the_plain_interpreter_gives_the_plain_merge():
    diagram = samples.random_diagram(0, 50, density=0.5, reach=9, angles="generic")
    program = compiled(random_contraction(diagram, 0), 3)
    samples.assert_close(interpreter.evaluate(program, NO_VALUES, 0, Device())[0], plain.contract(diagram))


@pytest.mark.parametrize(("reach", "cuts", "chain_odds"), [(7, 6, 0.5), (10, 0, 0), (18, 1, 1)])
def test_a_contraction_runs_in_exactly_its_bytes_on_any_threads(reach, cuts, chain_odds):
    diagram = samples.random_diagram(1, 48, 2, 0.5, reach, angles="generic")
    contraction = random_contraction(diagram, 1, 2, cuts, chain_odds)
    ample, exact = Device(4), Device(4, contraction.bytes)
    expected, values = (on_the_processor(contraction.program, d, slices=contraction.slices) for d in (ample, exact))
    assert (values == expected).all()
    assert exact.peak == contraction.bytes < ample.peak
    assert exact.room == contraction.bytes
    with pytest.raises(_core.OverBudget):
        on_the_processor(contraction.program, Device(4, contraction.bytes - 1), slices=contraction.slices)


def test_a_runner_counts_against_the_device_of_its_last_call():
    diagram = samples.random_diagram(1, 44, 0, 0.4, 7, angles="generic")
    contraction = dataclasses.replace(random_contraction(diagram, 1, 0, 5), spare_entries=1000)
    packed, runner = contraction.program, contraction.runner()
    first, second = Device(2), Device(2, contraction.bytes)
    one, two = (on_the_processor(packed, device, slices=32, runner=runner) for device in (first, second))
    assert one == two
    assert (first.memory - first.room, second.memory - second.room) == (0, packed.bytes)


def test_compiling_stops_at_the_time_limit():
    count = 1 << 18  # far more than is compiled before the clock is first read
    ring = Diagram.from_arrays(np.stack([np.arange(count), np.roll(np.arange(count), 1)], 1), np.ones(count, int))
    network = _core.ParityNetwork(ring.graph, 0)
    tree = network.tree(np.arange(2 * count - 2, dtype=np.int32))
    with pytest.raises(TimeoutError):
        network.compile(tree, 0, False, Device(seconds=0))
