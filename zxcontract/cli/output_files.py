"""The files that a command writes. None is one of its inputs, and none is lost to a job that fails."""

from __future__ import annotations

import os
import stat
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, BinaryIO

from zxcontract.circuits.files import printable
from zxcontract.cli.streams import writing
from zxcontract.errors import InputError


class OutputFiles:
    """Files are compared by device and inode, which sees through links, other spellings and redirection."""

    def __init__(self, arguments: Namespace) -> None:
        flags = vars(arguments)
        paths = {flag: flags[flag] for flag in ("out", "save", "draw") if flags.get(flag)}
        if paths.get("out") == "-":
            del paths["out"]
        if len({os.path.realpath(path) for path in paths.values()}) < len(paths):
            raise InputError("--save and --draw name the same file")
        for path in paths.values():
            _require_writable(path)
        self._statuses = {f"--{flag} {printable(path)}": _status(path) for flag, path in paths.items()}
        self._statuses["standard output"] = _stream_status(sys.stdout)
        self._clash: InputError | None = None
        for name in filter(None, map(flags.get, ("file", "observable", "outputs"))):
            if name == "-":
                self.check_input("that standard input reads", _stream_status(sys.stdin))
            else:
                self.check_input(name, _status(name))

    def check_input(self, name: str, status: os.stat_result | None) -> None:
        """Refuses an input that is also an output. A terminal or a socket may be both."""
        for output, written in self._statuses.items():
            if status and written and stat.S_ISREG(status.st_mode) and os.path.samestat(status, written):
                self._clash = InputError(f"{output} would overwrite the input {printable(name)}; name another file")
        self.require_no_clash()

    def require_no_clash(self) -> None:
        """Comes before writing, since a reader goes on without a library file that it also has built in."""
        if self._clash:
            raise self._clash

    @contextmanager
    def opened(self, path: str) -> Iterator[BinaryIO]:
        """The file to write, or standard output for "-"."""
        self.require_no_clash()
        if path == "-":
            with writing("standard output"):
                yield sys.stdout.buffer
            return
        with writing(printable(path)), _opened(path) as file:
            yield file


@contextmanager
def _opened(path: str) -> Iterator[BinaryIO]:
    status, target = _status(path), os.path.realpath(path)
    if status is None:
        with _created(target) as file:
            yield file
    elif not stat.S_ISREG(status.st_mode) or _names_a_descriptor(path):
        with open(path, "ab") as file:  # whoever opened it has chosen whether to empty it
            yield file
    else:
        with _replaced(target, status) as file:
            yield file


@contextmanager
def _created(path: str) -> Iterator[BinaryIO]:
    """A job that fails leaves what it wrote, but no empty file."""
    with open(path, "xb") as file:
        try:
            yield file
        except BaseException:
            if file.tell() == 0:
                os.remove(path)
            raise


@contextmanager
def _replaced(path: str, status: os.stat_result) -> Iterator[BinaryIO]:
    """The old contents stay until the new ones are whole."""
    import shutil
    import tempfile

    folder = os.path.dirname(path)
    can_rename = os.access(folder, os.W_OK) and status.st_nlink == 1 and status.st_uid == os.geteuid()
    descriptor, draft = tempfile.mkstemp(".partial", ".zxcontract-", folder if os.access(folder, os.W_OK) else None)
    try:
        with open(descriptor, "wb") as file:
            yield file
        if can_rename:
            os.chmod(draft, stat.S_IMODE(status.st_mode))
            with suppress(OSError):  # a file that is mounted on its own cannot be replaced
                os.replace(draft, path)
                return
        shutil.copyfile(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)


def _require_writable(path: str) -> None:
    """Before the job, which may be long."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or path.endswith(os.sep):
        cause = "it is a folder"
    elif not os.path.exists(path) and not os.path.isdir(folder):
        cause = "its folder does not exist"
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        cause = "permission is denied"
    else:
        return
    raise InputError(f"cannot write {printable(path)}: {cause}")


def _names_a_descriptor(path: str) -> bool:
    return os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/"))


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None


def _stream_status(stream: IO[Any] | None) -> os.stat_result | None:
    try:
        return os.fstat(stream.fileno()) if stream else None
    except (OSError, ValueError):  # it is no file
        return None
