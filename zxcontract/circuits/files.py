"""Turns files, however they were saved, into plain UTF-8."""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from zxcontract.errors import InputError
from zxcontract.native._reader import MAX_BYTES

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, wide text shows by which of its first four bytes are zero.
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
# What word processors and web pages put in place of plain characters.
_PLAIN_FORMS = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200C), 0x202F, 0x205F, 0x2060, 0x3000, 0xFEFF], " "),
    **dict.fromkeys([0x85, 0x2028, 0x2029], "\n"),
    **dict.fromkeys([0x201C, 0x201D], '"'),
    0x2212: "-",
}
_PIPE_CHUNK = 1 << 20

ReadCheck = Callable[[str, os.stat_result], None]
_read_check: ContextVar[ReadCheck | None] = ContextVar("read_check", default=None)


@contextmanager
def checking_reads(check: ReadCheck) -> Iterator[None]:
    """Calls `check(path, status)` for every file that is read meanwhile, included files too."""
    token = _read_check.set(check)
    try:
        yield
    finally:
        _read_check.reset(token)


def printable(path: str) -> str:
    """A path as messages show it, even if it is not valid Unicode."""
    return path if path.isascii() else path.encode(errors="replace").decode()


def read_file(path: str) -> bytes:
    """The file's text as UTF-8. Pipes are read too, up to the size limit."""
    try:
        with open(path, "rb", buffering=0) as file:
            status = os.fstat(file.fileno())
            size = status.st_size
            chunks, total = [], 0
            while max(size, total) <= MAX_BYTES and (
                chunk := file.read(size + 1 if total <= size > 0 else _PIPE_CHUNK)
            ):
                chunks.append(chunk)
                total += len(chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {printable(path)}: {getattr(error, 'strerror', None) or error}") from None
    if check := _read_check.get():
        check(path, status)
    _check_size(max(size, total), printable(path))
    return to_utf8(b"".join(chunks))


def to_utf8(saved: bytes | str) -> bytes:
    _check_size(len(saved), "the text")
    if isinstance(saved, bytes):
        if saved.isascii() and 0 not in saved[:2]:
            return saved
        saved = _decode(saved)
    if not saved.isascii():
        for code, plain in _PLAIN_FORMS.items():
            saved = saved.replace(chr(code), plain)
    return saved.encode(errors="replace")


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} is over the size limit of {MAX_BYTES >> 20} MiB")


def _decode(saved: bytes) -> str:
    for mark, encoding in _MARKS:
        if saved.startswith(mark):
            return saved.decode(encoding, errors="replace")
    if wide := _ZERO_PATTERNS.get(tuple(byte == 0 for byte in saved[:4])):
        return saved.decode(wide, errors="replace")
    # Bytes of a legacy code page become a character that is harmless in a comment. Distinct bytes stay distinct, so
    # that names cannot merge.
    try:
        return saved.decode()
    except UnicodeDecodeError:
        text = saved.decode(errors="surrogateescape")
    return text.translate({0xDC00 + byte: chr(0x100 + byte if byte < 0xA0 else byte) for byte in range(0x80, 0x100)})
