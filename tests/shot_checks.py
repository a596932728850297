"""Random dynamic circuits, and the test of whether counts came from a distribution."""

import numpy as np
from scipy.stats import binom, chisquare

from zxcontract.circuits.circuit import Circuit
from zxcontract.circuits.synthesis.building import new_builder

# A right sampler falls below it once in 100,000 tests. With SHOTS, a bias of 2% on half of the weight always does.
LEAST_P_VALUE = 1e-5
SHOTS = 1_000_000

_LEAST_IN_A_BIN = 20
_GATES = {"h": 1, "s": 1, "t": 1, "x": 1, "y": 1, "sx": 1, "cx": 2, "cz": 2, "swap": 2, "ccx": 3}
_ROTATIONS = {"rx": 1, "ry": 1, "rz": 1, "cp": 2, "rzz": 2}


def p_value(counts, chances):
    """The chance that a right sampler strays this far. An impossible outcome gives 0.

    Pearson's test takes the outcomes in bins of like chance. It cannot see within a bin, so the outcomes that share
    one also get a binomial test each, which is all that is left when there is one bin.
    """
    possible = sorted((outcome for outcome in chances if chances[outcome] > 1e-13), key=chances.get)
    if counts.keys() - set(possible):
        return 0.0
    seen, shares = np.array([counts.get(outcome, 0) for outcome in possible]), np.array([*map(chances.get, possible)])
    shots, shares = seen.sum(), shares / shares.sum()
    assert shots > 0, "no shots say nothing of a distribution"
    starts = _bin_starts(shots * shares)
    p_values = []
    if len(starts) > 1:
        p_values.append(chisquare(np.add.reduceat(seen, starts), shots * np.add.reduceat(shares, starts)).pvalue)
    sizes = np.diff([*starts, len(possible)])
    pooled = np.repeat(sizes > 1, sizes)
    if pooled.any():
        count, share = seen[pooled], shares[pooled]
        tails = np.minimum(binom.cdf(count, shots, share), binom.sf(count - 1, shots, share))
        p_values.append(_least_of(np.minimum(2 * tails, 1)))
    return _least_of(p_values) if p_values else 1.0  # every shot had the only possible outcome


def _bin_starts(expected):
    """Bins of consecutive outcomes, each of which expects enough shots unless it is the only one."""
    starts, filled = [0], 0
    for after, amount in enumerate(expected.tolist(), 1):
        filled += amount
        if filled >= _LEAST_IN_A_BIN:
            starts.append(after)
            filled = 0
    return starts[:-1] or [0]


def _least_of(p_values):
    """The chance that the least of so many is this small."""
    return binom.sf(0, len(p_values), np.min(p_values))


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
