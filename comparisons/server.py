"""The subprocess of harness.Runner: one JSON request a line in, one JSON reply a line out.

It uses only the standard library, because it also runs in other programs' environments.
"""

from __future__ import annotations

import faulthandler
import gc
import importlib
import json
import os
import resource
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_ORPHAN_SECONDS = 30.0


class _OutOfTime(BaseException):
    """Not an Exception, so that the function under test does not swallow it."""


def _interrupt(*_: object) -> None:
    raise _OutOfTime


def _reset_peak() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_bytes() -> int:
    try:
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    except (OSError, IndexError):
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _answer(target: str, arguments: dict[str, Any], seconds: float) -> dict[str, Any]:
    reply: dict[str, Any] = {}
    try:
        module, _, name = target.partition(":")
        function = getattr(importlib.import_module(module), name)
        _reset_peak()
        reply["resident_bytes"] = _peak_bytes()
        signal.setitimer(signal.ITIMER_REAL, seconds)
        start = time.perf_counter()
        try:
            value = function(**arguments)
        finally:
            reply["seconds"] = time.perf_counter() - start
            signal.setitimer(signal.ITIMER_REAL, 0)
        reply |= {"status": "ok", "value": json.loads(json.dumps(value))}
    except _OutOfTime:
        reply |= {"status": "timeout", "seconds": seconds}
    except BaseException as error:  # a panic in Rust is not an Exception
        status = "memory" if isinstance(error, MemoryError) else "error"
        reply |= {"status": status, "detail": f"{type(error).__name__}: {error}"[:300]}
    return reply | {"peak_bytes": _peak_bytes()}


def main(memory: int) -> None:
    with suppress(ValueError, OSError):  # a lower limit is in force, or the system has none; the runner also watches
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGALRM, _interrupt)
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the function prints must not be taken for a reply
    print("{}", file=replies, flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        # Ends this process even inside native code, should the runner have been killed meanwhile.
        faulthandler.dump_traceback_later(request["seconds"] + _ORPHAN_SECONDS, exit=True)
        reply = _answer(**request)
        faulthandler.cancel_dump_traceback_later()
        gc.collect()
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
