"""The array libraries that contract their own arrays, and which of them some operands belong to.

Converting an array to NumPy's would drop its gradient, its device or its tracing. Each library is imported only once
one of its arrays has been seen.
"""

from __future__ import annotations

import functools
import string
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from zxcontract.networks.equation import Term
from zxcontract.networks.errors import InputTypeError
from zxcontract.networks.pairs import by_matrices, contract_pair, reduce_alone

_PLAIN_SUBCLASSES = (np.memmap, np.matrix, np.recarray)
# Their values are all that a contraction can use.
_PLAIN_PACKAGES = ("builtins", "dask", "h5py", "pandas", "polars", "pyarrow", "sympy", "xarray", "zarr")
_QUIMB_MATRIX = "quimb.core.qarray"  # of its gates and states; it adds only methods
_SUBCLASS_HOOKS = ("__array_finalize__", "__array_ufunc__", "__array_function__", "__array_wrap__")
_ARRAY_MARKS = ("shape", "__array__", "__array_function__", "__array_namespace__", "__dlpack__")


class Library:
    """A library with NumPy's functions in `module`, and an einsum that is fast for two operands."""

    def __init__(self, name: str, module: str) -> None:
        self.name, self._module = name, module

    @functools.cached_property
    def functions(self) -> Any:
        return import_module(self._module)

    def call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        """The library's counterpart of a NumPy function."""
        return getattr(self.functions, function)(*arguments, **keywords)

    def adopt(self, operands: Sequence[Any], dtype: Any = None) -> list[Any]:
        """The operands as this library's arrays, all of `dtype` or else of the one that they promote to."""
        arrays = [self.functions.asarray(operand) for operand in operands]
        common = self.functions.result_type(*{array.dtype for array in arrays}) if dtype is None else dtype
        return [array if array.dtype == common else array.astype(common) for array in arrays]

    def planning_dtype(self, array: Any) -> np.dtype[Any]:
        """NumPy's nearest to the array's own."""
        name = str(array.dtype).removeprefix("torch.")
        if "complex" in name:
            return np.dtype(np.complex128 if name == "complex128" else np.complex64)
        if "float" in name:
            return np.dtype(np.float64 if name == "float64" else np.float32)
        return np.dtype(np.int64)

    def finish(self, result: Any, operands: Sequence[Any]) -> Any:
        """The result as the caller gets it."""
        return result

    def add(self, first: Any, second: Any) -> Any:
        return first + second

    def reduce(self, array: Any, term: Term, output: Term) -> Any:
        """The einsum of one operand."""
        return array if term == output else self.functions.einsum(_subscripts(term, output), array)

    def multiply(self, left: Any, left_term: Term, right: Any, right_term: Term, output: Term) -> Any:
        """The einsum of two operands. Each of their indices is unrepeated, and in the other or the output."""
        return self.functions.einsum(_subscripts(left_term, right_term, output), left, right)


class _NumPy(Library):
    def planning_dtype(self, array: Any) -> np.dtype[Any]:
        return array.dtype

    def add(self, first: Any, second: Any) -> Any:
        return np.add(first, second, out=np.empty_like(first))  # an array even if it has no axes

    def reduce(self, array: Any, term: Term, output: Term) -> Any:
        return reduce_alone(array, term, output)

    def multiply(self, left: Any, left_term: Term, right: Any, right_term: Term, output: Term) -> Any:
        return contract_pair(left, left_term, right, right_term, output)


class _Torch(Library):
    def call(self, function: str, *arguments: Any, **keywords: Any) -> Any:
        import autoray

        return autoray.do(function, *arguments, like="torch", **keywords)

    def adopt(self, operands: Sequence[Any], dtype: Any = None) -> list[Any]:
        torch = self.functions
        device = next((operand.device for operand in operands if isinstance(operand, torch.Tensor)), None)

        def tensor(operand: Any) -> Any:
            if isinstance(operand, torch.Tensor):
                return operand
            if library_of([operand]) is self:
                return torch.stack(self.adopt(operand))
            return torch.as_tensor(np.array(operand, order="C"), device=device)  # it takes no negative strides

        arrays = list(map(tensor, operands))
        if dtype is None:
            dtype = functools.reduce(torch.promote_types, {array.dtype for array in arrays})
        elif not isinstance(dtype, torch.dtype):
            dtype = getattr(torch, np.dtype(dtype).name)
        return [array.to(dtype) for array in arrays]

    def reduce(self, array: Any, term: Term, output: Term) -> Any:
        return super().reduce(array, term, output).to(array.dtype)  # it sums every integer as int64


class _Autograd(Library):
    """Its einsum uses no BLAS, and cannot differentiate a diagonal. PennyLane's tensors are its arrays with a flag."""

    def adopt(self, operands: Sequence[Any], dtype: Any = None) -> list[Any]:
        arrays = [self.functions.array(each) if _is_traced(each) else np.asarray(each) for each in operands]
        common = np.result_type(*{array.dtype for array in arrays}) if dtype is None else np.dtype(dtype)
        # It warns when it differentiates a cast from real to complex, but not a product.
        arrays = [array if array.dtype == common else array * np.ones((), common) for array in arrays]
        return [array if array.dtype == common else array.astype(common) for array in arrays]

    def finish(self, result: Any, operands: Sequence[Any]) -> Any:
        flags = [leaf.requires_grad for leaf in _leaves(operands) if hasattr(leaf, "requires_grad")]
        if _is_traced(result) or not flags:
            return result
        return import_module("pennylane.numpy").tensor(result, requires_grad=any(flags))

    def reduce(self, array: Any, term: Term, output: Term) -> Any:
        functions = self.functions
        unique = tuple(dict.fromkeys(term))
        if unique != term:
            grid = np.ix_(*(range(array.shape[term.index(index)]) for index in unique))
            array = array[tuple(grid[unique.index(index)] for index in term)]
        if summed := tuple(axis for axis, index in enumerate(unique) if index not in output):
            array = functions.sum(array, axis=summed)
        kept = [index for index in unique if index in output]
        return functions.transpose(array, [kept.index(index) for index in output])

    def multiply(self, left: Any, left_term: Term, right: Any, right_term: Term, output: Term) -> Any:
        return by_matrices(self.functions, left, left_term, right, right_term, output)


NUMPY = _NumPy("NumPy", "numpy")
_JAX = Library("JAX", "jax.numpy")
_AUTOGRAD = _Autograd("autograd", "autograd.numpy")
_BY_PACKAGE = {
    "jax": _JAX,
    "jaxlib": _JAX,
    "torch": _Torch("PyTorch", "torch"),
    "cupy": Library("CuPy", "cupy"),
    "autograd": _AUTOGRAD,
    "pennylane": _AUTOGRAD,
}


def library_of(operands: Sequence[Any]) -> Library:
    """NumPy's arrays, numbers and lists go along with any library. An array of an unknown kind is refused."""
    if set(map(type, operands)) == {np.ndarray}:
        return NUMPY
    found: dict[Library, int] = {}
    for position, operand in enumerate(operands):
        for kind in set(map(type, _leaves([operand]))):
            if (library := _library_of_type(kind)) is None:
                raise InputTypeError(
                    f"operand {position} is a {kind.__module__}.{kind.__qualname__}, which may hold more than its "
                    "values, such as a mask, units or a gradient. Pass an array of NumPy, JAX, PyTorch, autograd or "
                    "CuPy, or convert it first if only its values matter"
                )
            found.setdefault(library, position)
    found.pop(NUMPY, None)
    if len(found) > 1:
        (first, here), (second, there), *_ = found.items()
        raise InputTypeError(
            f"operand {here} belongs to {first.name} and operand {there} to {second.name}; convert one of them"
        )
    return next(iter(found), NUMPY)


def checked_dtype(*dtypes: Any) -> np.dtype[Any]:
    """The dtype of NumPy's einsum for operands of these."""
    try:
        common = np.result_type(*map(np.dtype, dtypes))
    except TypeError as error:
        raise InputTypeError(f"cannot multiply values of dtype {' and '.join(map(str, dtypes))}: {error}") from None
    if common.kind not in "biufcO":
        raise InputTypeError(f"cannot multiply values of dtype {common}")
    return common


@functools.lru_cache(maxsize=256)
def _library_of_type(kind: type) -> Library | None:
    packages = [base.__module__.partition(".")[0] for base in kind.__mro__]
    if issubclass(kind, np.generic) or kind is np.ndarray or kind in _PLAIN_SUBCLASSES:
        return NUMPY
    for package in packages:
        if package in _BY_PACKAGE:
            return _BY_PACKAGE[package]
    if f"{kind.__module__}.{kind.__qualname__}" == _QUIMB_MATRIX:
        return NUMPY
    if issubclass(kind, np.ndarray):
        plain = all(getattr(kind, hook) is getattr(np.ndarray, hook) for hook in _SUBCLASS_HOOKS)
    else:
        plain = packages[0] in _PLAIN_PACKAGES or not any(hasattr(kind, mark) for mark in _ARRAY_MARKS)
    return NUMPY if plain else None


def _leaves(operands: Iterable[Any]) -> Iterable[Any]:
    for operand in operands:
        if type(operand) in (list, tuple):
            yield from _leaves(operand)
        else:
            yield operand


def _is_traced(operand: Any) -> bool:
    return any(type(leaf).__module__.startswith("autograd.") for leaf in _leaves([operand]))


@functools.lru_cache(maxsize=4096)
def _subscripts(*terms: Term) -> str:
    """The last term is the output. Over 52 indices would take over 2^52 multiplications."""
    indices = dict.fromkeys(index for term in terms for index in term)
    if len(indices) > len(string.ascii_letters):
        raise OverflowError(f"one step has {len(indices)} indices")
    letters = dict(zip(indices, string.ascii_letters, strict=False))
    *inputs, output = ("".join(letters[index] for index in term) for term in terms)
    return ",".join(inputs) + "->" + output
