"""The other functions that opt_einsum, cotengra and quimb ask of a backend. The arrays' own library does each."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from zxcontract.networks.libraries import NUMPY, library_of


def _forwarded(name: str) -> Callable[..., Any]:
    numpys = getattr(np, name)

    def function(a: Any, *arguments: Any, **keywords: Any) -> Any:
        if type(a) is np.ndarray or (library := library_of([a])) is NUMPY:
            return numpys(a, *arguments, **keywords)
        return library.finish(library.call(name, *library.adopt([a]), *arguments, **keywords), [a])

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"`numpy.{name}`, or its counterpart in the array's library."
    return function


conj, reshape, transpose, abs, log10, max, sum = map(
    _forwarded, ("conj", "reshape", "transpose", "abs", "log10", "max", "sum")
)


def asarray(a: Any, dtype: Any = None, *arguments: Any, **keywords: Any) -> Any:
    """`numpy.asarray`, except that another library's array stays one of that library."""
    if (library := library_of([a])) is NUMPY:
        return np.asarray(a, dtype, *arguments, **keywords)
    return library.finish(library.adopt([a], dtype, *arguments, **keywords)[0], [a])


def array(object: Any, dtype: Any = None, **keywords: Any) -> Any:
    """`numpy.array`, except that the copy of another library's array is one of that library."""
    if (library := library_of([object])) is NUMPY:
        return np.array(object, dtype, **keywords)
    return library.finish(library.call("stack", library.adopt([object], dtype, **keywords))[0], [object])


def stack(arrays: Iterable[Any], *arguments: Any, **keywords: Any) -> Any:
    """`numpy.stack`, or its counterpart in the arrays' library."""
    arrays = list(arrays)
    if (library := library_of(arrays)) is NUMPY:
        return np.stack(arrays, *arguments, **keywords)
    return library.finish(library.call("stack", library.adopt(arrays), *arguments, **keywords), arrays)
