"""The process that mtkahypar_client starts: a JSON request a line in, a JSON reply a line out.

An empty line is answered by a new fork, in which the library has made no split yet. This file runs as a script and
imports nothing of the package, so that it starts quickly.
"""

from __future__ import annotations

import functools
import json
import os
import sys
from typing import Any


@functools.cache
def _library() -> Any:
    import mtkahypar

    return mtkahypar.initialize(1, False)  # its seed repeats on one thread only


def split(weights: list[int], nets: list[list[int]], parts: int, imbalance: float, seed: int) -> list[int]:
    import mtkahypar

    library = _library()
    mtkahypar.set_seed(seed)
    context = library.context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(parts, imbalance, mtkahypar.Objective.CUT)
    context.logging = False
    graph = library.create_hypergraph(context, len(weights), len(nets), nets, weights, [1] * len(nets))
    return list(graph.partition(context).get_partition())


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the library prints must not be taken for a reply
    _library()
    while fork := os.fork():
        if os.waitpid(fork, 0)[1]:
            return
    print("null", file=replies, flush=True)
    while (line := sys.stdin.readline()).strip():
        print(json.dumps(split(*json.loads(line))), file=replies, flush=True)
    os._exit(0 if line else 1)


if __name__ == "__main__":
    sys.path += sys.argv[1:]
    _serve()
