"""The envelope of the files that users keep: JSON with a kind, a format version and a checksum."""

from __future__ import annotations

import json
import os
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from zxcontract.errors import InputError

_LARGEST_FILE = 1 << 30


class Document(NamedTuple):
    version: int
    content: dict[str, Any]


def encode_document(kind: str, version: int, content: dict[str, Any]) -> bytes:
    envelope = {"format": f"zxcontract {kind}", "version": version, "sha256": _digest(content), "content": content}
    return json.dumps(envelope, separators=(",", ":")).encode() + b"\n"


def decode_document(data: bytes, name: str, kind: str, newest: int) -> Document:
    try:
        envelope = json.loads(data)
    except (ValueError, RecursionError):
        ours = f'"zxcontract {kind}"'.encode() in data[:100]
        raise InputError(f"{name} is damaged or cut short" if ours else f"{name} is not a {kind} file") from None
    if not isinstance(envelope, dict) or envelope.get("format") != f"zxcontract {kind}":
        raise InputError(f"{name} is not a {kind} file")
    version, content = envelope.get("version"), envelope.get("content")
    if isinstance(version, int) and version > newest:
        raise InputError(f"{name} has format version {version}, and this release reads up to {newest}; upgrade it")
    if (
        not isinstance(version, int)
        or version not in range(1, newest + 1)
        or not isinstance(content, dict)
        or envelope.get("sha256") != _digest(content)
    ):
        raise InputError(f"{name} is damaged: its version or checksum is wrong")
    return Document(version, content)


def read_document(path: str, kind: str, newest: int) -> Document:
    try:
        with open(path, "rb") as file:
            # Reading on only if it starts like JSON spares loading some huge file of another kind.
            data = file.read(64)
            while b"{" in data[:64] and len(data) <= _LARGEST_FILE and (more := file.read(max(len(data), 1 << 20))):
                data += more
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return decode_document(data, path, kind, newest)


def write_document(path: str, kind: str, version: int, content: dict[str, Any], make_folder: bool = False) -> None:
    """Replaces the file in one step, so that a failure leaves the old one whole."""
    target = os.path.realpath(path)  # a link stays one
    partial = f"{target}.{os.getpid()}.{threading.get_ident()}.partial"
    try:
        if make_folder:
            os.makedirs(os.path.dirname(path), exist_ok=True)
        special = os.path.exists(path) and not os.path.isfile(path)  # such as /dev/stdout, which must stay what it is
        with open(path if special else partial, "wb") as file:
            file.write(encode_document(kind, version, content))
        if not special:
            os.replace(partial, target)
    except OSError as error:
        with suppress(OSError):
            os.remove(partial)
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _digest(content: dict[str, Any]) -> str:
    import hashlib

    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
