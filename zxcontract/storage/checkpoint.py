"""The sums so far, one file a group. docs/checkpoints-and-clusters.md gives the format."""

from __future__ import annotations

import errno
import hashlib
import json
import math
import os
import re
import struct
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from zxcontract.errors import InputError
from zxcontract.scaled import Scaled
from zxcontract.storage.sums import OrderedSum, Value

VERSION = 2  # it adds plain arrays; sums of amplitudes are still written as version 1
_ARRAY_TYPES = ("|b1", "|u1", "<u8", "<i8", "<f8", "<c16")
_MAGIC = b"ZXCSUMS\n"
_PREFIX = struct.Struct("<8sII")  # the magic, the version and the length of the header
_DIGEST_BYTES = 32
_released: dict[str, tuple[str, int] | None] = {}  # by stem, so that a loop of questions reads each header once


class Checkpoint:
    """The files of one job in a folder that other jobs may share."""

    def __init__(self, folder: str | os.PathLike[str], fingerprint: str) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder) or "\0" in str(folder):
            raise InputError(f"checkpoint must be the path of a folder, not {folder!r}")
        self._folder = Path(folder)
        self._fingerprint = fingerprint
        self.stem = hashlib.sha256(fingerprint.encode()).hexdigest()[:32]

    @property
    def pattern(self) -> str:
        """That its files match."""
        return str(self._folder / f"{self.stem}-*.zxsum")

    def load(self, group: int, pieces: int) -> OrderedSum:
        path = self._path(group)
        try:
            if not path.exists():
                return OrderedSum(pieces)
            if not path.is_file():
                raise _unusable(path, "is not a regular file")
            with path.open("rb") as file:
                return self._parse(path, file, group, pieces)
        except OSError as error:
            raise InputError(f"cannot read the checkpoint file {path}: {error.strerror}") from None

    def prepare(self) -> None:
        """Makes the folder and tries it, so that a bad one is found before the first piece has been paid for."""
        with self._draft() as draft:
            self._folder.mkdir(parents=True, exist_ok=True)
            for abandoned in self._folder.glob(f"{self.stem}-*.draft"):
                abandoned.unlink(missing_ok=True)
            draft.write_bytes(_MAGIC)

    def save(self, group: int, state: OrderedSum) -> None:
        """Replaces the group's file in one step, so that it is always whole."""
        early = sorted(state.early)
        values = ([] if state.total is None else [state.total]) + [state.early[index] for index in early]
        version, form = _form(values[0])
        fields = {"fingerprint": self._fingerprint, "group": group, "pieces": state.pieces, "added": state.added}
        header = json.dumps(fields | {"early": early} | form).encode()
        parts: list[Any] = [_PREFIX.pack(_MAGIC, version, len(header)), header]
        for value in values:
            arrays = (value.exponents, value.mantissas) if isinstance(value, Scaled) else (value,)
            parts += [np.ascontiguousarray(array, kind) for array, (kind, _) in zip(arrays, _arrays(form), strict=True)]
        digest = hashlib.sha256()
        with self._draft() as draft:
            with draft.open("wb") as file:
                for part in parts:
                    digest.update(part)
                    file.write(part)
                file.write(digest.digest())
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):  # another run of this job has just started, and swept the drafts
                os.replace(draft, self._path(group))

    def _path(self, group: int) -> Path:
        return self._folder / f"{self.stem}-{group}.zxsum"

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        draft = self._folder / f"{self.stem}-{uuid.uuid4().hex}.draft"
        try:
            yield draft
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                advice = "Pieces recorded earlier are safe: free some space and run again"
            else:
                advice = "It must be a folder that you can write to"
            raise InputError(f"cannot write the checkpoint in {self._folder}: {error.strerror}. {advice}") from None
        finally:
            with suppress(OSError):
                draft.unlink()

    def _parse(self, path: Path, file: BinaryIO, group: int, pieces: int) -> OrderedSum:
        length = os.fstat(file.fileno()).st_size
        prefix = file.read(_PREFIX.size)
        if len(prefix) < _PREFIX.size or not prefix.startswith(_MAGIC):
            raise _unusable(path, "is damaged or is not a zxcontract checkpoint")
        _, version, header_bytes = _PREFIX.unpack(prefix)
        if version > VERSION:
            raise _unusable(path, f"has format version {version} and needs a newer zxcontract (this reads {VERSION})")
        damaged = _unusable(path, "is damaged")
        if version < 1 or header_bytes > length:
            raise damaged
        text = file.read(header_bytes)
        try:
            header = json.loads(text)
            owner = (header["fingerprint"], header["group"], header["pieces"])
            added, early, arrays = header["added"], list(header["early"]), _arrays(header)
            lengths = [length for _, shape in arrays for length in shape]
        except (ValueError, KeyError, TypeError, RecursionError):
            raise damaged from None
        if not all(type(number) is int and number >= 0 for number in (added, *lengths, *early)):
            raise damaged
        count = len(early) + (added > 0)
        # Checked before anything is allocated, so that a damaged shape cannot ask for more than the file holds.
        value_bytes = sum(np.dtype(kind).itemsize * math.prod(shape) for kind, shape in arrays)
        if not count or length != _PREFIX.size + header_bytes + count * value_bytes + _DIGEST_BYTES:
            raise damaged
        digest = hashlib.sha256(prefix + text)
        values: list[Value] = []
        for _ in range(count):
            try:
                read: list[Any] = [np.empty(shape, kind) for kind, shape in arrays]
            except ValueError:  # an empty array with an impossible shape
                raise damaged from None
            for array in read:
                file.readinto(array)  # type: ignore[attr-defined]
                digest.update(array)
            values.append(read[0] if "type" in header else Scaled(read[1], read[0]))
        if file.read() != digest.digest():
            raise damaged
        if owner != (self._fingerprint, group, pieces):
            raise _unusable(path, "belongs to another job")
        if added > pieces or early != sorted(set(early)) or not all(added < index < pieces for index in early):
            raise damaged
        state = OrderedSum(pieces)
        state.added = added
        state.total = values.pop(0) if added else None
        state.early = dict(zip(early, values, strict=True))
        return state


def _form(value: Value) -> tuple[int, dict[str, Any]]:
    """The version that can hold the value, and the header's keys that describe it."""
    if isinstance(value, Scaled):
        return 1, dict(zip(("rows", "columns"), value.mantissas.shape, strict=True))
    return 2, {"type": value.dtype.newbyteorder("<").str, "shape": value.shape}


def _arrays(header: dict[str, Any]) -> list[tuple[str, tuple[int, ...]]]:
    """The type and shape of each array of a value, in the file's order."""
    if "type" not in header:
        return [("<i8", (header["rows"],)), ("<c16", (header["rows"], header["columns"]))]
    if header["type"] not in _ARRAY_TYPES:
        raise ValueError(f"a checkpoint cannot hold arrays of type {header['type']}")
    return [(header["type"], tuple(header["shape"]))]


def sum_files(folder: str | os.PathLike[str]) -> dict[str, str]:
    """The name of one file of each job that has sums in the folder, by its stem."""
    try:
        return {name.partition("-")[0]: name for name in os.listdir(folder) if name.endswith(".zxsum")}
    except (OSError, ValueError):
        return {}


def released_jobs(folder: str | os.PathLike[str], files: dict[str, str]) -> dict[str, int]:
    """The fingerprints that can be matched only by trying: 0.1.0's bare hashes, and 0.2.0's of energies.

    The latter come with the most rows that one of their pieces may have.
    """
    for stem in files.keys() - _released.keys():
        first = os.path.join(folder, f"{stem}-0.zxsum")  # only the last group can have fewer rows
        with (
            suppress(OSError),
            open(first if os.path.exists(first) else os.path.join(folder, files[stem]), "rb") as file,
        ):
            header = file.read(512)[_PREFIX.size :]
            name = re.match(rb'{"fingerprint": "((?:energy-)?[0-9a-f]{64})"', header)
            rows = re.search(rb'"shape": \[(\d+)', header)
            _released[stem] = (name[1].decode(), int(rows[1]) if rows else 0) if name else None
    return dict(job for stem in files if (job := _released.get(stem)))


def _unusable(path: Path, reason: str) -> InputError:
    return InputError(f"the checkpoint file {path} {reason}. Delete it to redo its pieces, or use another folder")
