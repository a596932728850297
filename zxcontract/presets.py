"""Makes `optimize="zxcontract"` and `optimize="minpair"` known to opt_einsum and cotengra, and so to quimb.

Neither library looks for plug-ins, and importing them would slow every import of ours. So the names are registered at
once in a library that is loaded, and in any other when it is. The plug-ins themselves are loaded on first use.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each name: the optimiser in plugins/opt_einsum.py, the function in plugins/cotengra.py, and what the
# hyper-optimiser varies among its trials, which must not be nothing.
_PRESETS = {
    "minpair": ("MinPair", "minpair_tree", {"noise": {"type": "FLOAT_EXP", "min": 0.01, "max": 3.0}}),
    "zxcontract": ("Search", "trial_tree", {"seconds": {"type": "FLOAT_EXP", "min": 0.01, "max": 1.0}}),
}


def _path(optimiser: str, *network: Any, **options: Any) -> Any:
    return getattr(import_module("zxcontract.plugins.opt_einsum"), optimiser)()(*network, **options)


def _tree(function: str, *network: Any, **options: Any) -> Any:
    return getattr(import_module("zxcontract.plugins.cotengra"), function)(*network, **options)


def _trial(*network: Any, build: Callable[..., Any], **options: Any) -> Any:
    return build(*network, **options)


def _register_with_opt_einsum() -> None:
    from opt_einsum.paths import register_path_fn

    for name, (optimiser, _, _) in _PRESETS.items():
        with suppress(KeyError):  # already registered
            register_path_fn(name, partial(_path, optimiser))


class _NamespacesOfArrays(dict[tuple[Any, ...], Any]):
    def __setitem__(self, key: tuple[Any, ...], namespace: Any) -> None:
        if key[0] is not str:
            super().__setitem__(key, namespace)


def _tell_backends_apart() -> None:
    """autoray 0.8.4 caches one namespace for all names, so cotengra would ignore every backend but the first used."""
    from autoray import autoray

    namespace = getattr(autoray, "get_namespace", None)
    if namespace is not None and namespace("numpy") is namespace("zxcontract"):
        autoray._NAMESPACE_CACHE = _NamespacesOfArrays()


def _register_with_cotengra() -> None:
    from cotengra import register_preset
    from cotengra.hyperoptimizers.hyper import register_hyper_function

    _tell_backends_apart()
    for name, (optimiser, function, space) in _PRESETS.items():
        register_preset(name, partial(_path, optimiser))
        # A worker is sent the name and the constants. Unpickling this constant imports us, which registers the name.
        register_hyper_function(name, _trial, space, constants={"build": partial(_tree, function)})


_LIBRARIES = {"opt_einsum": _register_with_opt_einsum, "cotengra": _register_with_cotengra}


class _RegisteringLoader:
    """Loads a library as its own loader does, and then registers the names with it."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _LIBRARIES[module.__name__]()


class _LibraryFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _LIBRARIES:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec: Any = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _RegisteringLoader(spec.loader)
                return spec
        return None


def register_presets() -> None:
    for name, register in _LIBRARIES.items():
        if sys.modules.get(name) is not None:
            register()
    sys.meta_path.insert(0, _LibraryFinder())
