"""Keeps the child of a fork from waiting for a lock that another thread of its parent held."""

import functools
import importlib._bootstrap
import os
import sys
import threading

# A fork waits until no other thread holds this. So hold it briefly, and take no other lock under it, nor import.
NO_FORK = threading.RLock()


def _renew_locks_of_cached_properties() -> None:
    """Before Python 3.12, a cached property is computed under one lock for all the instances of its class."""
    modules = [module for name, module in sys.modules.items() if name.startswith("zxcontract.") and module]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    for owner in classes:
        for attribute in vars(owner).values():
            if isinstance(attribute, functools.cached_property):
                vars(attribute)["lock"] = threading.RLock()


def _abandon_unfinished_imports() -> None:
    """We import much on first use. What a vanished thread was importing counts as failed, so it is imported anew."""
    locks = getattr(importlib._bootstrap, "_module_locks", {})
    for name, reference in list(locks.items()):
        if getattr(reference(), "owner", None) in (None, threading.get_ident()):
            continue
        locks.pop(name, None)
        if getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False):
            del sys.modules[name]


os.register_at_fork(after_in_child=_abandon_unfinished_imports)
os.register_at_fork(before=NO_FORK.acquire, after_in_parent=NO_FORK.release, after_in_child=NO_FORK.release)
if sys.version_info < (3, 12):
    os.register_at_fork(after_in_child=_renew_locks_of_cached_properties)
