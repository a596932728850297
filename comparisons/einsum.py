"""Our einsum backend and minpair beside opt_einsum and cotengra: `python -m comparisons.einsum [--quick]`.

Both sides of a contraction row use the same library and path, differ only in `backend`, and must agree in value.
OMP_NUM_THREADS sets the threads of both BLAS and our kernel.
"""

from __future__ import annotations

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import opt_einsum

from zxcontract.networks.threads import thread_count
from zxcontract.plugins.opt_einsum import MinPair
from zxcontract.regroup.order import Regrouping, order_regrouping

SEGMENTS_NUMPY = "segments: opt_einsum on NumPy"
SEGMENTS_COTENGRA = "segments: cotengra's executor"
CHAINS = "matrix chains: opt_einsum on NumPy"
ORDERING = "ordering: opt_einsum's greedy"
ENOUGH_SECONDS = 3.0

# The least speed-up that each comparison should show, and whether that is on average or in every row.
TARGETS: dict[str, tuple[float, str]] = {
    SEGMENTS_NUMPY: (3.0, "geometric mean"),
    SEGMENTS_COTENGRA: (1.0, "geometric mean"),
    CHAINS: (1 / 1.1, "worst"),
    ORDERING: (1 / 3, "worst"),
}


class Row(NamedTuple):
    comparison: str
    case: str
    ours: float
    theirs: float


def best_seconds(calls: list[Callable[[], Any]], repeats: int) -> list[float]:
    best = []
    for call in calls:
        # BLAS threads spin for a while after a product, and would take cores from the next contender.
        time.sleep(0.2 if repeats > 1 else 0)
        seconds = []
        for _ in range(repeats):
            start = time.perf_counter()
            call()
            seconds.append(time.perf_counter() - start)
            if sum(seconds) > ENOUGH_SECONDS:
                break
        best.append(min(seconds))
    return best


def check_agreement(calls: list[Callable[[], Any]]) -> None:
    first, *others = (call() for call in calls)
    if not all(np.abs(first - other).max() <= 1e-9 * np.abs(other).max() for other in others):
        raise SystemExit("the contractions disagree")


def random_segments(segments: int, parameters: int, reach: int, seed: int) -> list[tuple[int, ...]]:
    """Segments on a ring. Each parameter is in two to four of `reach` neighbours, and half are hyper-indices."""
    rng = np.random.default_rng(seed)
    inputs: list[list[int]] = [[] for _ in range(segments)]
    for parameter in range(parameters):
        for holder in rng.integers(segments) + rng.permutation(reach)[: rng.choice([2, 2, 3, 4])]:
            inputs[holder % segments].append(parameter)
    return [tuple(rng.permutation(indices).tolist()) for indices in inputs]


def network_with_step(segments: int, reach: int, bits: int) -> Regrouping:
    """The first random network whose largest step has 2^bits operations and whose tensors fit in 128 MiB each."""
    candidates = (
        order_regrouping(random_segments(segments, parameters, reach, seed))
        for seed in range(200)
        for parameters in range(bits, 6 * segments, 2)
    )
    return next(r for r in candidates if max(step.parameters for step in r.steps) == bits and r.width <= 23)


def segment_rows(quick: bool, repeats: int) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for (segments, reach), bits in itertools.product([(8, 8), (16, 6), (32, 4)], [16] if quick else [20, 23, 26]):
        tree = network_with_step(segments, reach, bits).tree()
        shapes = tree.get_shapes()
        arrays = [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]
        expression = opt_einsum.contract_expression(tree.get_eq(), *shapes, optimize=tree.get_path())
        calls: list[Callable[[], Any]] = [
            partial(expression, *arrays, backend="zxcontract"),
            partial(expression, *arrays, backend="numpy"),
            partial(tree.contract, arrays, backend="zxcontract"),
            partial(tree.contract, arrays, backend="numpy"),
        ]
        check_agreement(calls)
        case = f"{segments} segments, largest step 2^{bits}"
        yield Row(SEGMENTS_NUMPY, case, *best_seconds(calls[:2], repeats))
        yield Row(SEGMENTS_COTENGRA, case, *best_seconds(calls[2:], repeats))


def chain_rows(quick: bool, repeats: int) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for size, dtype in itertools.product([100] if quick else [100, 300, 1000], ["float64", "complex128"]):
        arrays = [rng.normal(size=(size, size)).astype(dtype) for _ in range(5)]
        expression = opt_einsum.contract_expression("ab,bc,cd,de,ef->af", *(array.shape for array in arrays))
        calls: list[Callable[[], Any]] = [
            partial(expression, *arrays, backend=name) for name in ("zxcontract", "numpy")
        ]
        check_agreement(calls)
        yield Row(CHAINS, f"5 of {size} x {size}, {dtype}", *best_seconds(calls, 1 if quick else 5000 // size))


def ordering_rows(repeats: int) -> Iterator[Row]:
    for name, reach in [("local", 6), ("random", 1000)]:
        inputs = [frozenset(map(opt_einsum.get_symbol, term)) for term in random_segments(1000, 2000, reach, 0)]
        sizes = dict.fromkeys(itertools.chain(*inputs), 2)
        optimisers: list[Callable[..., Any]] = [MinPair(), opt_einsum.paths.greedy]
        calls: list[Callable[[], Any]] = [partial(optimiser, inputs, frozenset(), sizes) for optimiser in optimisers]
        yield Row(ORDERING, f"1,000 tensors, {name}", *best_seconds(calls, repeats))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that everything runs and agrees")
    quick = parser.parse_args().quick
    repeats = 1 if quick else 5
    print(f"Threads: {thread_count()}\n")
    print("| Comparison | Case | Ours (ms) | Theirs (ms) | Speed-up |\n|---|---|---|---|---|")
    speedups: dict[str, list[float]] = {comparison: [] for comparison in TARGETS}
    for comparison, case, ours, theirs in itertools.chain(
        segment_rows(quick, repeats), chain_rows(quick, repeats), ordering_rows(repeats)
    ):
        speedups[comparison].append(theirs / ours)
        print(f"| {comparison} | {case} | {1e3 * ours:.2f} | {1e3 * theirs:.2f} | {theirs / ours:.2f} |", flush=True)
    print("\n| Comparison | Speed-up | Target | Met |\n|---|---|---|---|")
    for comparison, (target, summary) in TARGETS.items():
        speedup = min(speedups[comparison]) if summary == "worst" else geometric_mean(speedups[comparison])
        print(f"| {comparison} | {speedup:.2f} ({summary}) | {target:.2f} | {'yes' if speedup >= target else 'no'} |")


if __name__ == "__main__":
    main()
