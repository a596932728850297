"""The contraction of any tensor network, and its plan."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import DTypeLike

from zxcontract.errors import InputError, within_budget
from zxcontract.networks.equation import Equation, Shape, parse, split_arguments
from zxcontract.networks.errors import InputTypeError
from zxcontract.networks.fitting import ProgramRequest
from zxcontract.networks.libraries import NUMPY, Library, checked_dtype, library_of
from zxcontract.networks.program import NetworkProgram, entry_bytes
from zxcontract.networks.stepwise import empty_result
from zxcontract.planning.contraction_routes import (
    digest_of_arrays,
    planned_program,
    program_request,
    resumed_program,
    route_of,
)
from zxcontract.planning.options import Options, RunKeywords
from zxcontract.planning.submit import Projection, require_room
from zxcontract.queries.plans import SingleAnswerPlan

_CIRCUIT_OPTIONS = ("decomposition", "method", "noise", "partitioner", "parts", "values")
_PLANNED_REPEATS = 10  # a plan is made to be called again, which repays a longer search


class ContractionKeywords(RunKeywords, total=False):
    optimize: Any
    precision: str | None
    seed: int | None


def contract(equation: Any, *arrays: Any, **options: Unpack[ContractionKeywords]) -> Any:
    """The value of `numpy.einsum(equation, *arrays)`, in an order that is searched for and sliced to fit in memory.

    It takes any labels, and einsum's interleaved form. Arrays of JAX, PyTorch, autograd and CuPy are contracted by
    their own library. `optimize` may give a path, or an optimiser of opt_einsum or cotengra, in place of our search.

    Raises InputError for bad subscripts, shapes or options, and BudgetError if it cannot keep to its limits.

    >>> shear = np.array([[1.0, 1.0], [0.0, 1.0]])
    >>> zxcontract.contract("ab,bc,cd->ad", shear, shear, shear).tolist()
    [[1.0, 3.0], [0.0, 1.0]]
    """
    checked = _checked_options(options)
    subscripts, operands = split_arguments((equation, *arrays))
    with within_budget():
        library = library_of(operands)
        adopted = _adopted(operands, library, checked)
        parsed = parse(subscripts, tuple([tuple(array.shape) for array in adopted]))
        dtype = library.planning_dtype(adopted[0])
        result = _contracted(parsed, adopted, library, lambda wanted: planned_program(wanted, dtype, checked), checked)
    return library.finish(result, operands)


def plan_contraction(
    equation: Any, *shapes: Any, dtype: DTypeLike = "float64", **options: Unpack[ContractionKeywords]
) -> ContractionPlan:
    """What `contract` would do with arrays of these shapes and this dtype. Call the plan with the arrays.

    Raises InputError for bad subscripts, shapes or options, and BudgetError if the result or the search passes a limit.

    >>> plan = zxcontract.plan_contraction("ab,bc,c->a", (20, 30), (30, 40), (40,))
    >>> plan.path, plan.sliced, plan.operations
    ([(1, 2), (0, 1)], (), 1800.0)
    >>> float(plan(np.ones((20, 30)), np.ones((30, 40)), np.ones(40))[0])
    1200.0
    """
    checked = _checked_options(options)
    subscripts, given = split_arguments((equation, *shapes))
    read = tuple(_checked_shape(shape, position) for position, shape in enumerate(given))
    parsed, planned = parse(subscripts, read), checked_dtype(dtype)
    # An empty index leaves nothing to multiply.
    needed = Equation(((),) * len(read), (), (), (), ()) if 0 in parsed.sizes else parsed
    with within_budget():
        request = program_request(needed, planned, NUMPY, checked, _PLANNED_REPEATS)
        program = planned_program(request, planned, checked)
    return ContractionPlan(parsed, read, program, planned, checked.changed({"optimize": None}))


class ContractionPlan(SingleAnswerPlan):
    """An order and its slices, for arrays of given shapes. `plan_contraction` makes one.

    >>> plan = zxcontract.plan_contraction("ab,bc,ca->", (4, 4), (4, 4), (4, 4))
    >>> plan.route, plan.width
    ('tree', 4)
    """

    def __init__(
        self,
        equation: Equation,
        shapes: tuple[Shape, ...],
        program: NetworkProgram,
        dtype: np.dtype[Any],
        options: Options,
    ) -> None:
        self._equation, self._shapes, self._options = equation, shapes, options
        self._route = route_of(program, dtype)
        self._programs = {(program.dtype, program.stepwise): program}

    def __call__(self, *arrays: Any, **options: Unpack[RunKeywords]) -> Any:
        """The contraction of these arrays. They may be of another dtype or library than was planned for."""
        _refuse_unused(options)
        checked = self._options.for_run(options)
        if len(arrays) != len(self._shapes):
            raise InputError(f"the plan is for {len(self._shapes)} operands, but there are {len(arrays)}")
        with within_budget():
            library = library_of(arrays)
            adopted = _adopted(arrays, library, checked)
            for position, (array, shape) in enumerate(zip(adopted, self._shapes, strict=True)):
                if tuple(array.shape) != shape:
                    raise InputError(f"operand {position} has shape {tuple(array.shape)}, but the plan is for {shape}")
            result = _contracted(self._equation, adopted, library, self._compiled, checked, again=True)
        return library.finish(result, arrays)

    @property
    def route(self) -> str:
        """The name of its way to the answer, for NumPy's arrays of the planned dtype."""
        return self._route.name

    @property
    def path(self) -> list[tuple[int, ...]]:
        """The order as opt_einsum writes it: two places in the list of tensors left, whose product goes last."""
        from opt_einsum.paths import ssa_to_linear

        return [tuple(sorted(step)) for step in ssa_to_linear(self._route.program.merges)] or [(0,)]

    @property
    def sliced(self) -> tuple[Hashable, ...]:
        """The labels of the sliced indices. The tree runs once for each of their values."""
        return tuple(self._equation.labels[index] for index in self._route.program.sliced)

    @property
    def operations(self) -> float:
        """The multiplications of all slices. What no sliced index reaches counts once."""
        return self._route.program.operations

    def _compiled(self, request: ProgramRequest) -> NetworkProgram:
        planned = self._route.program
        if (kind := (request.dtype, request.stepwise)) not in self._programs:
            self._programs[kind] = NetworkProgram(planned.equation, planned.merges, planned.sliced, *kind)
        return self._programs[kind]

    def _title(self) -> str:
        return f"A contraction of {len(self._shapes)} tensors of {self._route.dtype}"

    def _lines(self) -> list[str]:
        return [*super()._lines(), "; ".join(self._projection().figures)]

    def _projection(self) -> Projection:
        return self._route.projection(self._options)

    def _held_bytes(self) -> int:
        return int(sum(program.costs.own_bytes for program in self._programs.values()))


def _contracted(
    equation: Equation,
    arrays: list[Any],
    library: Library,
    plan: Callable[[ProgramRequest], NetworkProgram],
    options: Options,
    again: bool = False,
) -> Any:
    dtype, own_dtype = library.planning_dtype(arrays[0]), arrays[0].dtype
    request = program_request(equation, dtype, library, options)
    if 0 in equation.sizes:
        require_room(math.prod(equation.shape) * entry_bytes(dtype), options, "the result needs")
        result = empty_result(equation, arrays, library)
    else:
        digest = digest_of_arrays(arrays, options)
        route = route_of(resumed_program(request, lambda: plan(request), digest, options), dtype)
        if library is NUMPY or "precision" not in options.given:
            result = route.run(arrays, library, digest, options, again)
        else:
            result = route.run(library.adopt(arrays, request.dtype), library, digest, options, again)
            [result] = library.adopt([result], own_dtype)
    return result[()] if library is NUMPY and not equation.shape else result


def _adopted(operands: Sequence[Any], library: Library, options: Options) -> list[Any]:
    """The operands as arrays of one dtype."""
    if library is not NUMPY:
        return library.adopt(operands)
    arrays: list[Any] = []
    try:
        arrays.extend(map(np.asarray, operands))
    except ValueError as error:
        raise InputError(f"operand {len(arrays)} is not an array: {error}") from None
    dtype = checked_dtype(*{array.dtype for array in arrays})
    if copied := sum([array.size for array in arrays if array.dtype != dtype]):
        require_room(copied * entry_bytes(dtype), options, f"copies of the operands as {dtype} need")
    return [array.astype(dtype, copy=False) for array in arrays]


def _checked_options(given: Mapping[str, Any]) -> Options:
    _refuse_unused(given)
    return Options(given)


def _refuse_unused(given: Mapping[str, Any]) -> None:
    for name in _CIRCUIT_OPTIONS:
        if given.get(name) is not None and (name, given[name]) != ("method", "auto"):
            raise InputError(f"{name} is an option for circuits, and means nothing for a contraction")
    if given.get("device") == "cuda":
        raise InputError("a contraction runs where its arrays are: for a GPU, pass those of CuPy, JAX or PyTorch")


def _checked_shape(shape: Any, position: int) -> Shape:
    try:
        sizes = tuple(map(operator.index, shape))
    except TypeError:
        raise InputTypeError(f"the shape of operand {position} must be a tuple of integers, not {shape!r}") from None
    if min(sizes, default=0) < 0:
        raise InputError(f"the shape of operand {position} has a negative size: {sizes}")
    return sizes
