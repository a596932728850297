"""The seeds of jobs that were given none, kept in a checkpoint folder until those jobs are done.

A run holds a lock on its seed's file, which the system frees if the run dies. So a later run resumes a job that was
abandoned, and never shares the shots of one that is still under way.
"""

from __future__ import annotations

import fcntl
import glob
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from zxcontract.errors import InputError, warn


@contextmanager
def claimed_seed(
    stem: str, released_path: str, read: Callable[[str], int], write: Callable[[str, int], None]
) -> Iterator[int]:
    """A seed from a file `stem`-*.decision that no other run holds. The file stays if the block is interrupted."""
    paths = [*sorted(glob.glob(f"{glob.escape(stem)}-*.decision")), released_path]
    while True:
        if not paths:
            paths = [f"{stem}-{os.urandom(8).hex()}.decision"]
            write(paths[0], int.from_bytes(os.urandom(8)))
        path = paths.pop(0)
        if (file := _locked(path)) is not None:
            break
    interrupted = False
    try:
        yield read(path)
    except BaseException as error:
        # A generator that is closed has given its reader all that was wanted, which the next call must not repeat.
        interrupted = not isinstance(error, GeneratorExit)
        raise
    finally:
        if not interrupted:
            with suppress(FileNotFoundError):
                os.remove(path)
        with file, suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)  # closing is not enough if a forked child has the file too


def _locked(path: str) -> BinaryIO | None:
    """The open file, or None if it is gone or another run holds it."""
    try:
        file = open(path, "r+b")  # noqa: SIM115 - the caller closes it
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot open the checkpoint file {path}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    except OSError as error:
        warn(
            f"cannot lock {path} ({error.strerror}), so equal runs without a seed that use this folder at once "
            "may draw the same shots; give each run a seed or a folder of its own"
        )
    if not os.path.exists(path):  # its run ended between opening and locking
        file.close()
        return None
    return file
