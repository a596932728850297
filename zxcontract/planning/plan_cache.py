"""The one store of plans that plug-ins keep between calls."""

from __future__ import annotations

import itertools
import os
import sys
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import WeakSet

MOST_BYTES = 256 << 20
_ENTRY_BYTES = 4096  # the Python objects of a plan, which its own count leaves out


class _Entry(NamedTuple):
    plan: Any
    nbytes: int
    turn: int  # when it was put, among all entries of the process


class PlanCache:
    """One object's share of the process's cache, which holds 256 MiB of plans and drops the least recently used.

    Shares have separate keys, so a key need not name its owner's options. A share's plans go when it does, and a
    copied or pickled share is empty. Any thread may use it.

    Example:
        >>> cache = PlanCache()
        >>> plan = cache.take("coin") or zxcontract.plan_samples("H 0\\nM 0")
        >>> counts = plan.counts(100)
        >>> cache.put("coin", plan)
        >>> cache.take("coin") is plan, cache.take("coin")
        (True, None)
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._nbytes = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanCache, ()

    def take(self, key: Hashable) -> Any:
        """Removes the plan and returns it, or None. So no two threads hold one plan."""
        with _lock:
            return self._remove(key)

    def put(self, key: Hashable, plan: Any) -> None:
        """Keeps a plan, or anything else with `nbytes`, if it fits. Put it after use, since plans grow as they run."""
        nbytes = plan.nbytes + _key_bytes(key) + _ENTRY_BYTES
        with _lock:
            self._remove(key)
            if nbytes > MOST_BYTES:
                return
            self._entries[key] = _Entry(plan, nbytes, next(_turns))
            self._nbytes += nbytes
            _shares.add(self)
            shares = list(_shares)
            while sum(share._nbytes for share in shares) > MOST_BYTES:
                oldest = min((share for share in shares if share._entries), key=PlanCache._first_turn)
                oldest._remove(next(iter(oldest._entries)))

    def _first_turn(self) -> int:
        return next(iter(self._entries.values())).turn

    def _remove(self, key: Hashable) -> Any:
        entry = self._entries.pop(key, None)
        if entry is None:
            return None
        self._nbytes -= entry.nbytes
        return entry.plan


def _key_bytes(key: Hashable) -> int:
    """A key may list every term of an observable."""
    parts = key if isinstance(key, tuple | frozenset) else ()
    return sys.getsizeof(key) + sum(map(_key_bytes, parts))


_shares: WeakSet[PlanCache] = WeakSet()
_turns = itertools.count()
_lock = threading.Lock()
# A child must not inherit a lock that another thread holds.
os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)
