"""The memory and threads that this process may use. What only Linux can tell is asked here alone, with fallbacks."""

from __future__ import annotations

import functools
import mmap
import os
import sys

if sys.platform != "win32":
    import resource

_PROC = "/proc"
_CGROUPS = "/sys/fs/cgroup"
_NO_LIMIT = 2**60  # version 1 control groups write "no limit" as a number above this
_ASSUMED_MEMORY = 4 * 2**30  # where the system does not say

# For control groups of version 2 and 1: the file with the use, and the page cache's part of it in memory.stat.
_USE_IN_VERSION_2 = "memory.current", (b"active_file", b"inactive_file")
_USE_IN_VERSION_1 = "memory.usage_in_bytes", (b"total_active_file", b"total_inactive_file")


def available_memory() -> int:
    """The bytes that this process can still allocate, within its container's and its own limits."""
    kibibytes = _value_after(b"MemAvailable:", f"{_PROC}/meminfo")
    room = _physical_memory() if kibibytes is None else 1024 * kibibytes
    for limit, folder, use_name, cache_keys in _memory_limits():
        used = sum(_numbers(f"{folder}/{use_name}"))
        if limit - used < room:  # the kernel gives up the page cache before it enforces a limit
            cache = sum(_value_after(key, f"{folder}/memory.stat") or 0 for key in cache_keys)
            room = min(room, limit - max(used - cache, 0))
    if sys.platform != "win32":
        for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                pages = _numbers(f"{_PROC}/self/statm")
                room = min(room, limit - (pages[field] * mmap.PAGESIZE if pages else 0))
    return max(room, 0)


def available_threads() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_core_quotas()])


def resident_bytes() -> int:
    """The resident size of this process now. On macOS it is the peak so far, and on Windows 0."""
    if pages := _numbers(f"{_PROC}/self/statm"):
        return pages[1] * mmap.PAGESIZE
    if sys.platform == "win32":
        return 0
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(16384)
    except OSError:
        return b""


def _numbers(path: str) -> list[int]:
    return [int(word) for word in _read(path).split() if word.isdigit()]


def _value_after(key: bytes, path: str) -> int | None:
    words = _read(path).split()
    return int(words[words.index(key) + 1]) if key in words else None


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    except (AttributeError, ValueError, OSError):
        return _ASSUMED_MEMORY


def _control_groups(controller: str) -> list[str]:
    """The folders of our control group and its ancestors, any of which may hold a limit."""
    folders = []
    for line in os.fsdecode(_read(f"{_PROC}/self/cgroup")).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            root = f"{_CGROUPS}/{controller}" if controllers else _CGROUPS
            names = [name for name in path.split("/") if name]
            folders += ["/".join([root, *names[:depth]]) for depth in range(len(names) + 1)]
    return folders


@functools.cache
def _memory_limits() -> list[tuple[int, str, str, tuple[bytes, bytes]]]:
    """Each limit, with its group's folder and the place of the use there."""
    limits = []
    for folder in _control_groups("memory"):
        # Over memory.high a process is not killed, but is slowed almost to a stop.
        version_2 = _numbers(f"{folder}/memory.max") + _numbers(f"{folder}/memory.high")
        version_1 = _numbers(f"{folder}/memory.limit_in_bytes")
        # This one is the only sign of a limit on an ancestor that the container hides.
        if inherited := _value_after(b"hierarchical_memory_limit", f"{folder}/memory.stat"):
            version_1.append(inherited)
        for found, use in ((version_2, _USE_IN_VERSION_2), (version_1, _USE_IN_VERSION_1)):
            if found and min(found) < _NO_LIMIT:
                limits.append((min(found), folder, *use))
    return limits


@functools.cache
def _core_quotas() -> list[int]:
    quotas = []
    for folder in _control_groups("cpu"):
        # No quota is written as "max" or -1, which leaves only the period.
        times = [time for name in ("max", "cfs_quota_us", "cfs_period_us") for time in _numbers(f"{folder}/cpu.{name}")]
        if len(times) == 2:
            quotas.append(-(-times[0] // times[1]))
    return quotas
