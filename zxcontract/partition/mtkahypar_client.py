"""Mt-KaHyPar in a helper process, where each question finds the library unused.

Its seed does not reset all of its random state, so in one process every split would depend on those before it. The
splits of one question do share that state, since the plans of stored checkpoints were made so.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from importlib import import_module
from typing import Any

from zxcontract.forks import NO_FORK
from zxcontract.partition import mtkahypar_server

_THIS_THREAD = threading.local()
_BYTES_AT_A_TIME = 1 << 16


def split(question: object, *request: Any) -> list[int]:
    """`mtkahypar_server.split`. Calls share the library's state while `question` stays the same and is not None."""
    helper = vars(_THIS_THREAD).pop("helper", None)  # it is put back only after a whole exchange
    try:
        if helper is None or helper.owner != os.getpid():
            helper = _Helper()
        elif question is None or question != helper.question:
            helper.ask("")
        helper.question = question
        blocks: list[int] = helper.ask(json.dumps(request))
    except (OSError, EOFError):
        # Where no helper can run, the split is as good, but may not repeat.
        import_module("mtkahypar")
        with NO_FORK:  # which also keeps threads apart, since the library has its seed in a global
            return mtkahypar_server.split(*request)
    _THIS_THREAD.helper = helper
    return blocks


class _Helper:
    """The process ends with this object.

    Its pipes have no buffers, whose locks and unsent bytes the child of a fork would inherit.
    """

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.question: object = None
        # Popen waits for a pipe to close, which a child forked meanwhile would hold open.
        with NO_FORK:
            self._process = subprocess.Popen(
                [sys.executable or "", "-I", "-S", mtkahypar_server.__file__, *map(str, sys.path)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        weakref.finalize(self, _end, self._process, self.owner)
        self._reply()

    def ask(self, line: str) -> Any:
        assert self._process.stdin is not None
        unsent = memoryview(f"{line}\n".encode())
        while unsent:
            unsent = unsent[self._process.stdin.write(unsent) :]
        return self._reply()

    def _reply(self) -> Any:
        assert self._process.stdout is not None
        reply = bytearray()
        while not reply.endswith(b"\n") and (part := self._process.stdout.read(_BYTES_AT_A_TIME)):
            reply += part
        try:
            return json.loads(reply)
        except ValueError:
            raise EOFError from None


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    if owner != os.getpid():
        process.returncode = 0  # the child of a fork only closes its copies of the pipes, and does not wait
    with suppress(OSError), process:
        if owner == os.getpid():
            os.killpg(process.pid, signal.SIGKILL)
