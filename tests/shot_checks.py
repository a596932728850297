"""Random dynamic circuits, and the test of whether counts came from a distribution."""

import numpy as np
from scipy.stats import chisquare

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import new_builder

# A right sampler falls below it once in 100,000 tests. With SHOTS, a bias of 2% on half of the weight always does.
LEAST_P_VALUE = 1e-5
SHOTS = 1_000_000

_GATES = {"h": 1, "s": 1, "t": 1, "x": 1, "y": 1, "sx": 1, "cx": 2, "cz": 2, "swap": 2, "ccx": 3}
_ROTATIONS = {"rx": 1, "ry": 1, "rz": 1, "cp": 2, "rzz": 2}


def p_value(counts, chances):
    """Of Pearson's test, with rare outcomes pooled. An impossible outcome gives 0."""
    if counts.keys() - {outcome for outcome, chance in chances.items() if chance > 1e-13}:
        return 0.0
    seen = np.array([counts.get(outcome, 0) for outcome in chances], float)
    expected = np.array(list(chances.values()))
    expected *= seen.sum() / expected.sum()
    order = np.argsort(expected)
    seen, expected = seen[order], expected[order]
    rare = max(int((expected < 20).sum()), int(np.searchsorted(expected.cumsum(), 20)) + 1)
    seen, expected = ([values[:rare].sum(), *values[rare:]] for values in (seen, expected))
    return 1.0 if len(seen) == 1 else chisquare(seen, expected).pvalue


def counted(rows):
    outcomes, counts = np.unique(
        np.ascontiguousarray(rows + np.uint8(48)).view(f"S{rows.shape[1]}"), return_counts=True
    )
    return dict(zip(map(bytes.decode, outcomes.tolist()), counts.tolist(), strict=True))


def random_dynamic_circuit(seed, qubits=4, steps=40, noisy=False, loops=False, clifford=False):
    """Gates, measurements, resets, logic and nested conditions, with a last measurement of some qubits."""
    rng, bits = np.random.default_rng(seed), 4
    builder = new_builder(qubits, bits)

    def some(count, among=qubits):
        return rng.choice(among, count, replace=False).tolist()

    def gate():
        if not clifford and rng.random() < 0.4:
            name = rng.choice(list(_ROTATIONS))
            return builder.gate(name, some(_ROTATIONS[name]), [rng.uniform(-4, 4)])
        name = rng.choice([name for name in _GATES if not (clifford and name in ("t", "ccx"))])
        return builder.gate(name, some(_GATES[name]))

    def noise():
        words = [["X"], ["X", "Y", "Z"], ["XZ", "YI", "ZZ"], ["Z1", "X0"], ["1"]][rng.integers(5)]
        chances = rng.dirichlet(np.ones(len(words) + 1))[1:] * rng.choice([0.2, 1])
        on_bits = words[0].count("1")
        builder.noise(builder.channel(chances.tolist(), words), some(len(words[0]) - on_bits) + some(on_bits, bits))

    def block(count, depth):
        for kind in rng.random(count):
            if kind < 0.10:
                builder.measure(*some(1), *some(1, bits))
            elif kind < 0.13:
                builder.reset(*some(1))
            elif kind < 0.16:
                builder.xor(*some(1, bits), some(2, bits), bool(rng.integers(2)))
            elif kind < 0.19:
                builder.conjoin(*some(3, bits))
            elif kind < 0.29 and depth < 2:
                builder.begin_if(*some(1, bits))
                block(rng.integers(1, 5), depth + 1)
                builder.end()
            elif kind < 0.33 and loops and not depth:
                (again,), (coin,) = some(1, bits), some(1)
                builder.begin_while(again)
                block(2, 2)
                builder.reset(coin)
                builder.gate("ry", [coin], [0.4])
                builder.measure(coin, again)
                builder.end()
            elif kind < 0.45 and noisy:
                noise()
            else:
                gate()

    for qubit in range(qubits):
        builder.gate("h", [qubit])
    block(steps, 0)
    for qubit, bit in zip(some(3), some(3, bits), strict=True):
        builder.measure(qubit, bit)
    return Circuit(*builder.finish())
