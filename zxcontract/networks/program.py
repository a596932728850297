"""An equation with its order, compiled for one dtype: what it costs, and the sums of its slices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from zxcontract.device import Device
from zxcontract.errors import warn
from zxcontract.native import _core
from zxcontract.networks.equation import Equation, Term
from zxcontract.networks.libraries import NUMPY, Library
from zxcontract.networks.pairs import KERNEL_DTYPES, Array
from zxcontract.networks.stepwise import Merges, StepwiseTree

MOST_COUNTED = 1 << 900  # more slices would overflow the floats that projections are made in
_CYCLES_A_SECOND = 3e9
# A library's step costs a call from Python, and holds transposed copies of its operands.
_STEP_SECONDS, _STEPWISE_COPIES = 2e-5, 2
_SECONDS_A_TERM = {"O": 5e-8, "f": 5e-9, "c": 1e-8, "b": 1e-9, "i": 1e-9, "u": 1e-9}  # without a vector kernel
_SINGLE_RANGE = 32  # binary digits from 1, within which an operand is cast to single precision as it is


class TreeCosts(NamedTuple):
    """Constants are the tensors that no sliced index reaches. They are computed once."""

    constant_terms: float
    slice_terms: float
    constant_cycles: float
    slice_cycles: float
    largest: float  # the entries of the largest intermediate
    arena_bytes: float
    own_bytes: float


class NetworkProgram:
    """`dtype` is the one that it computes in. `stepwise` is for arrays that their own library will contract.

    The open indices among `sliced` cut the result into `blocks`. Each is the sum of `block_slices` slices in a row.
    """

    def __init__(
        self, equation: Equation, merges: Merges, sliced: Term, dtype: np.dtype[Any], stepwise: bool = False
    ) -> None:
        self.equation, self.merges, self.dtype = equation, tuple(merges), dtype
        self.stepwise = stepwise or dtype not in KERNEL_DTYPES
        sizes = equation.sizes
        self.cut = tuple(index for index in equation.output if index in sliced)
        self.sliced = (*(index for index in sliced if index not in self.cut), *reversed(self.cut))
        self.slices = math.prod(sizes[index] for index in sliced)
        self.blocks = math.prod(sizes[index] for index in self.cut)
        self.block_slices = self.slices // self.blocks
        self.block_indices = tuple(index for index in equation.output if index not in sliced)
        self.block_shape = tuple(sizes[index] for index in self.block_indices)

        kind = dtype if dtype in KERNEL_DTYPES else np.dtype(np.float64)
        single = kind in (np.float32, np.complex64)
        self._tree = _core.CompiledTree(
            equation.inputs, equation.output, sizes, merges, self.sliced, single, kind.kind == "c"
        )
        self.costs = costs = TreeCosts(*self._tree.costs())
        self.bytes = int(costs.arena_bytes + costs.own_bytes)
        if dtype in KERNEL_DTYPES:
            self.constant_seconds = costs.constant_cycles / _CYCLES_A_SECOND
            self.slice_seconds = costs.slice_cycles / _CYCLES_A_SECOND
        else:
            self.constant_seconds = costs.constant_terms * _SECONDS_A_TERM[dtype.kind]
            self.slice_seconds = costs.slice_terms * _SECONDS_A_TERM[dtype.kind]
        if self.stepwise:
            entries = (costs.arena_bytes / kind.itemsize + math.prod(self.block_shape)) * _STEPWISE_COPIES
            self.bytes = int(entries * entry_bytes(dtype))
            self.slice_seconds += _STEP_SECONDS * len(merges)
        elif sliced:
            self.bytes += math.prod(self.block_shape) * _double(dtype).itemsize

    @property
    def seconds(self) -> float:
        """On one thread."""
        return self.constant_seconds + min(self.slices, MOST_COUNTED) * self.slice_seconds

    @property
    def operations(self) -> float:
        return self.costs.constant_terms + min(self.slices, MOST_COUNTED) * self.costs.slice_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return NetworkProgram, (self.equation, self.merges, self.sliced, self.dtype, self.stepwise)

    def bind(self, arrays: Sequence[Any], library: Library, device: Device, pooled: bool = False) -> SliceSums:
        """The arrays have one dtype, and NumPy's are cast to the program's. A `pooled` arena is kept for later ones."""
        arrays, exponent = _cast(arrays, self.dtype) if library is NUMPY else (list(arrays), 0)
        if self.stepwise:
            return SliceSums(self, StepwiseTree(self.equation, self._steps(), self.sliced, arrays, library), exponent)
        return SliceSums(self, _core.BoundTree(self._tree, arrays, device, pooled), exponent)

    def run(self, arrays: Sequence[Any], library: Library, device: Device) -> Any:
        """The whole result, of the arrays' dtype."""
        sums, result = self.bind(arrays, library, device, pooled=True), Assembly(self, library, arrays[0].dtype)
        for block in range(self.blocks):
            result.put(block, *sums.sum(block * self.block_slices, self.block_slices, device))
        return result.whole()

    def _steps(self) -> Merges:
        """The same tree, renumbered into the order that holds the least memory."""
        count = len(self.equation.inputs)
        numbers = {tensor: tensor for tensor in range(count)}
        steps = []
        for merge in self._tree.sequence():
            left, right = self.merges[merge]
            steps.append((numbers[left], numbers[right]))
            numbers[count + merge] = len(numbers)
        return steps


class SliceSums:
    """A program with its operands. It keeps its constants and its memory from one sum to the next."""

    def __init__(self, program: NetworkProgram, tree: _core.BoundTree | StepwiseTree, exponent: int) -> None:
        self._program, self._tree, self._exponent = program, tree, exponent

    def sum(self, first: int, count: int, device: Device) -> tuple[Any, int]:
        """The values and the binary exponent of the sum of some slices of one block."""
        program, tree = self._program, self._tree
        if isinstance(tree, StepwiseTree):
            return tree.sum(first, count, device), self._exponent
        total = np.empty(math.prod(program.block_shape), _double(program.dtype) if program.sliced else program.dtype)
        exponent = tree.sum(first, count, total, device)
        if (log_loss := tree.log_loss()) > np.finfo(program.dtype).minexp - self._exponent:
            _warn_of_loss(total, log_loss - exponent, program.dtype)
        indices = tree.result_indices()
        total = total.reshape([program.equation.sizes[index] for index in indices])
        return total.transpose([indices.index(index) for index in program.block_indices]), exponent + self._exponent


class Assembly:
    """Gathers the blocks of a result."""

    def __init__(self, program: NetworkProgram, library: Library, dtype: Any) -> None:
        self._program, self._library, self._dtype = program, library, dtype
        self._grid = tuple(program.equation.sizes[index] for index in program.cut)
        # NumPy's blocks are written into one array as they come. Other libraries' arrays can only be stacked.
        self._stacked: Array | None = None
        self._blocks: dict[int, Any] = {}
        if library is NUMPY and program.cut:
            self._stacked = np.empty((program.blocks, *program.block_shape), dtype)

    def put(self, block: int, values: Any, exponent: int) -> None:
        """It may overwrite the values."""
        if self._library is NUMPY:
            values = unscaled(values, exponent, self._dtype)
        if self._stacked is None:
            self._blocks[block] = values
        else:
            self._stacked[block, ...] = values

    def whole(self) -> Any:
        program, call = self._program, self._library.call
        if program.cut:
            blocks = self._stacked
            if blocks is None:
                blocks = call("stack", [self._blocks[at] for at in sorted(self._blocks)])
            axes = [(program.cut + program.block_indices).index(index) for index in program.equation.output]
            result = call("transpose", call("reshape", blocks, self._grid + program.block_shape), axes)
        else:
            result = self._blocks[0]
        shape = program.equation.shape
        return result if tuple(result.shape) == shape else call("reshape", result, shape)


def working_dtype(dtype: np.dtype[Any], precision: str | None = None) -> np.dtype[Any]:
    """What values of this dtype are computed in."""
    if precision is None:
        return np.dtype(np.float32) if dtype == np.float16 else dtype
    return np.dtype(np.complex64 if dtype.kind == "c" else np.float32) if precision == "single" else _double(dtype)


def entry_bytes(dtype: np.dtype[Any]) -> int:
    """An object is taken to be a number of a few words."""
    return 64 if dtype.hasobject else dtype.itemsize


def _warn_of_loss(values: Array, log_loss: float, dtype: np.dtype[Any]) -> None:
    """Warns if an error of 2^log_loss is more than the rounding of the largest value."""
    parts = values.view(values.real.dtype)
    peak = float(max(parts.max(), -parts.min()))
    if peak == 0 or log_loss > math.log2(peak) - np.finfo(dtype).nmant:
        wider = 'precision="double" in zxcontract.contract' if np.finfo(dtype).bits < 64 else "arrays of long doubles"
        warn(
            f"this contraction may be wrong: the entries of an intermediate spanned more than the range of {dtype}, "
            f"and the small ones that were lost could matter. Check it with {wider}"
        )


def _double(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


def _cast(arrays: Sequence[Array], dtype: np.dtype[Any]) -> tuple[list[Array], int]:
    """The arrays as aligned ones of `dtype`, and the binary exponent that was taken out to fit them in its range."""
    if arrays[0].dtype.itemsize <= dtype.itemsize:
        return [array if array.dtype == dtype and array.flags.aligned else array.astype(dtype) for array in arrays], 0
    narrowed, exponent = [], 0
    for array in arrays:
        magnitudes = np.abs(array)
        shift = int(np.frexp(np.max(magnitudes, initial=0, where=np.isfinite(magnitudes)))[1])
        if abs(shift) > _SINGLE_RANGE:
            array, exponent = _shifted(np.array(array), -shift), exponent + shift
        narrowed.append(array.astype(dtype))
    return narrowed, exponent


def unscaled(values: Array, exponent: int, dtype: np.dtype[Any]) -> Array:
    """The values times 2^exponent. It may overwrite them."""
    if exponent:
        values = _shifted(values.astype(np.promote_types(values.dtype, dtype), copy=False), exponent)
    return values.astype(dtype, copy=False)


def _shifted(values: Array, exponent: int) -> Array:
    """Multiplies by 2^exponent in place."""
    for part in (values.real, values.imag) if values.dtype.kind == "c" else (values,):
        np.ldexp(part, min(max(exponent, -(1 << 16)), 1 << 16), out=part)
    return values
