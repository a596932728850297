"""The standard streams, any of which may be closed, full or a broken pipe."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from zxcontract.circuits.files import MAX_BYTES, to_utf8
from zxcontract.errors import InputError


def replace_closed_streams() -> None:
    """Takes the numbers of closed streams, which would otherwise go to the next files that are opened."""
    if sys.stdin is None:
        _null_device(os.O_RDONLY)
    if sys.stdout is None:  # read-only, so that an answer that cannot be given is an error
        sys.stdout = os.fdopen(_null_device(os.O_RDONLY), "w", closefd=False)
    if sys.stderr is None:
        sys.stderr = os.fdopen(_null_device(os.O_WRONLY), "w", errors="replace", closefd=False)


def drop_unwritable_output() -> None:
    """Python flushes at exit, and would complain and change the exit status if that failed."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(_null_device(os.O_WRONLY), stream.fileno())


def read_standard_input() -> bytes:
    if sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        return to_utf8(sys.stdin.buffer.read(MAX_BYTES + 1) or b"")
    except OSError as error:
        raise InputError(f"cannot read standard input: {error.strerror or error}") from None


def print_answer(text: str) -> None:
    with writing("standard output"):
        print(text)


def flush_answers() -> None:
    with writing("standard output"):
        sys.stdout.flush()


def print_error(message: object) -> None:
    with suppress(OSError):
        print(f"zxcontract: {message}", file=sys.stderr)


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Names the file in a failure. A broken pipe is none: its reader has had enough."""
    try:
        yield
    except (BrokenPipeError, TimeoutError):
        raise
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror or error}") from None


def _null_device(mode: int) -> int:
    descriptor = os.open(os.devnull, mode)
    os.set_inheritable(descriptor, True)
    return descriptor
