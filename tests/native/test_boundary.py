"""Whatever crosses into C++ is checked there, so a wrong call raises and never crashes."""

import dataclasses
import math
import random
import threading

import numpy as np
import pytest

from tests import samples
from zxcontract.device import Device
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.layouts.layout import ONE_ROW
from zxcontract.native import _core
from zxcontract.stabiliser.decomposed import Decomposed

DIAGRAM = samples.random_diagram(0, 12, 3, 0.5)
COSTS = _core.MergeCosts(_core.Prices(*[1] * 7), 9, 2)
NETWORK = _core.ParityNetwork(DIAGRAM.graph, 1)
TREE = NETWORK.starts(False, 96, 1)[0]
OTHER_TREE = _core.ParityNetwork(samples.random_diagram(0, 20, density=0.5).graph, 0).starts(False, 96, 1)[0]
WIDE = _core.ParityNetwork(samples.random_diagram(0, 120, density=0.5).graph, 0)
RUNNER = _core.Runner(NETWORK.compile(TREE, 0))
BITS = np.zeros(2, np.uint8)


def ints(*values):
    return np.array(values, np.int32)


@pytest.mark.parametrize(
    "call",
    [
        lambda: Diagram.from_arrays([(0, 2)], [1, 1]),
        lambda: Diagram.from_arrays([(0, -1)], [1, 1]),
        lambda: Diagram.from_arrays([0], [1, 1]),
        lambda: Diagram.from_arrays([], [9]),
        lambda: Diagram.from_arrays([], [1], [math.nan]),
        lambda: Diagram.from_arrays([], [1], [0, 0]),
        lambda: Diagram.from_arrays([], [1], parameters=2),
        lambda: Diagram.from_arrays([], [1], scalar=(math.inf, 0)),
        lambda: DIAGRAM.part([0], [99]),
        lambda: DIAGRAM.part([0], [5, 5]),
        lambda: DIAGRAM.graph.part(ints(0), 2, False),
        lambda: DIAGRAM.assigned([0]),
        lambda: DIAGRAM.graph.assigned(np.zeros((3, 3))),
        lambda: _core.ParityNetwork(DIAGRAM.graph, 4),
        lambda: _core.ParityNetwork(DIAGRAM.graph, -1),
        lambda: NETWORK.tree(ints(0, 1)),
        lambda: NETWORK.tree(np.zeros(22, np.int32)),
        lambda: NETWORK.tree(TREE.merges()[::-1].copy()),
        lambda: NETWORK.cut(12, 0),
        lambda: NETWORK.cut(0, 3),
        lambda: NETWORK.tree_without(TREE, 0),
        lambda: NETWORK.best_cut(OTHER_TREE, COSTS, 1),
        lambda: NETWORK.anneal([OTHER_TREE], _core.Schedule(10, 1, 2, 1), COSTS, 0, 1, 1),
        lambda: _core.Schedule(10, math.nan, 2, 1),
        lambda: _core.GateGroups(NETWORK, [0]),
        lambda: NETWORK.best_cut(TREE, COSTS, 1, passed_over=-1),
        lambda: _core.GateGroups(NETWORK, range(NETWORK.leaves)).trees(
            WIDE,
            prices=(1, 1, 1, 1),
            cached_rank=9,
            target_width=9,
            work_seconds=0,
            count=1,
            seed=0,
            threads=1,
            seconds=1,
        ),
        lambda: NETWORK.starts(True, 96, 0),
        lambda: NETWORK.compile(OTHER_TREE, 0),
        lambda: WIDE.compile(WIDE.starts(False, 96, 1)[0], 0),
        lambda: RUNNER.run(BITS, 2, 0, 1, Device()),
        lambda: RUNNER.run(BITS, 2**60, 0, 1, Device()),
        lambda: RUNNER.run(BITS, 1, 1, 1, Device()),
        lambda: RUNNER.run(BITS, 1, 0, 0, Device()),
        lambda: _core.decompose(DIAGRAM.graph, 4, BITS, 1, 0, 0, 1, 1, Device()),
        lambda: _core.decompose(DIAGRAM.graph, 1, BITS, 2, 0, 0, 1, 1, Device()),
        lambda: _core.decompose(DIAGRAM.graph, 1, BITS, 1, 7, 0, 1, 1, Device()),
        lambda: _core.decompose(DIAGRAM.graph, 1, BITS, 1, 0, 0, 0, 1, Device()),
        lambda: _core.decompose(DIAGRAM.graph, 1, BITS, 1, 0, 0, 1, 0, Device()),
        lambda: _core.list_terms(samples.random_diagram(0, 1, 70).graph, 0, 0, 1, Device()),
        lambda: Question("00", "0").diagram(samples.random_circuit(0, 2, 5)),
        lambda: Question("0x", "00").diagram(samples.random_circuit(0, 2, 5)),
        lambda: Question("00", "0X").diagram(samples.random_circuit(0, 2, 5)),
    ],
)
def test_a_wrong_call_raises(call):
    with pytest.raises((ValueError, TypeError)):
        call()


def test_spoilt_circuit_arrays_build_or_raise():
    rng, refused = random.Random(0), 0
    for seed in range(400):
        circuit, name = samples.random_circuit(seed, 4, 12), rng.choice(["kinds", "angles", "offsets", "operands"])
        array = getattr(circuit, name).copy()
        oddities = (
            [math.nan, math.inf, 1e300] if name == "angles" else [0, 1, 2, 3, 4, 5, 200] + [-1] * (name != "kinds")
        )
        array[rng.randrange(len(array))] = rng.choice(oddities)
        try:
            Question("0+1-", "?.Z+" if seed % 2 else "0~?+", seed % 2 == 1).diagram(
                dataclasses.replace(circuit, **{name: array})
            )
        except ValueError:
            refused += 1
    assert 150 < refused < 400


def test_long_work_lets_other_threads_run_and_obeys_its_limit():
    endless, ticks, done = (
        Decomposed.by_formula(samples.random_diagram(0, 150, angles="t"), 0, "cats"),
        [],
        threading.Event(),
    )

    def tick():
        while not done.wait(0.005):
            ticks.append(None)

    thread = threading.Thread(target=tick)
    thread.start()
    try:
        with pytest.raises(TimeoutError):
            endless.evaluate(ONE_ROW, device=Device(2, seconds=0.4))
        # Were the GIL held, the thread could not have run more than once around the call.
        assert len(ticks) > 3
    finally:
        done.set()
        thread.join()
