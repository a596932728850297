"""The routes of a tensor network. Its arrays leave no choice between them, so all that is planned is the order."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from zxcontract.device import Device
from zxcontract.errors import BudgetError, InputError
from zxcontract.execution.contraction_job import ADDING_BYTES, ContractionJob
from zxcontract.layouts.rates import wall_seconds
from zxcontract.networks.equation import Equation, Term
from zxcontract.networks.fitting import (
    ProgramRequest,
    SliceLimits,
    first_order,
    fitted_program,
    remembered_program,
    searched_program,
)
from zxcontract.networks.libraries import NUMPY, Library
from zxcontract.networks.optimisers import given_order, sliced_within
from zxcontract.networks.pairs import KERNEL_DTYPES
from zxcontract.networks.program import NetworkProgram, entry_bytes, working_dtype
from zxcontract.networks.stepwise import Merges
from zxcontract.planning.options import Options
from zxcontract.planning.route import Route, decided
from zxcontract.planning.submit import Projection, require_room, submit
from zxcontract.scaled import ENTRY_BYTES
from zxcontract.units import duration, number

_SAVED_SLICE_SECONDS = 30.0  # the most work that an interruption should lose
_SENT_SLICE_SECONDS, _SLICES_A_CORE = 2.0, 2  # a cluster is given so many slices, unless they would be shorter
_UNSTOPPABLE_SECONDS = 2.0  # neither Ctrl-C nor the time limit can stop one of NumPy's products
_TRIFLING_SECONDS = 2e-4
_EXPLAINING_SECONDS = 0.5  # past the time limit, to find the projection that a refusal quotes
_LEAST_SHARE_OF_ROOM = 8  # slices count on an eighth even if the result takes the rest; admission has the last word


class ContractionRoute(Route):
    """A program for operands of `dtype`."""

    methods = ("auto",)
    devices = ("cpu",)
    settled = True

    def __init__(self, program: NetworkProgram, dtype: np.dtype[Any]) -> None:
        self.program, self.dtype, self.seconds = program, dtype, program.seconds

    def refine(self, alternative: float) -> None:
        """Its projection is final."""

    def projection(self, options: Options) -> Projection:
        program, is_shared = self.program, _is_shared(options)
        answer_bytes = _answer_bytes(program.equation, self.dtype, program.dtype, is_shared)
        if is_shared:
            answer_bytes += ADDING_BYTES * math.prod(program.block_shape)
        return Projection(
            math.ceil(math.log2(program.costs.largest)),
            program.seconds,
            program.bytes,
            answer_bytes,
            "this contraction is",
            (
                f"{program.operations:.3g} multiplications",
                f"{number(program.slices)} slices" if program.slices > 1 else "1 slice",
            ),
        )

    def run(self, arrays: Sequence[Any], library: Library, digest: str | None, options: Options, again: bool) -> Any:
        """With `again`, more such runs are expected."""
        program = self.program
        if _is_trifling(program, options):
            return program.run(arrays, library, Device())
        projection, pooled = self.projection(options), again and options.run.memory is None
        with ExitStack() as held:

            def job(device: Device) -> ContractionJob:
                # The arena counts itself, and grows into what is left to run slices side by side.
                held.enter_context(device.holding(projection.answer_bytes))
                return ContractionJob(program, arrays, library, digest, pooled)

            return submit(projection, job, options)


class WholeTreeRoute(ContractionRoute):
    name = "tree"
    summary = "The whole tree in one arena, for NumPy's floating-point arrays"


class StepwiseRoute(ContractionRoute):
    name = "steps"
    summary = "One merge at a time by the arrays' own library, for all other arrays"


def route_of(program: NetworkProgram, dtype: np.dtype[Any]) -> ContractionRoute:
    return (StepwiseRoute if program.stepwise else WholeTreeRoute)(program, dtype)


def program_request(
    equation: Equation, dtype: np.dtype[Any], library: Library, options: Options, repeats: int = 1
) -> ProgramRequest:
    """Refuses the options that such arrays cannot honour."""
    precision = options.given.get("precision")
    if precision is not None and dtype.kind not in "fc":
        raise InputError(f"precision is for floating-point arrays, and these are of dtype {dtype}")
    if _is_shared(options):
        option = "checkpoint" if options.run.checkpoint is not None else "client"
        if library is not NUMPY:
            raise InputError(f"{option} is for NumPy's arrays: {library.name} cannot follow its own through a file")
        if working_dtype(dtype) not in KERNEL_DTYPES and dtype.kind not in "biu":
            raise InputError(f"{option} cannot take values of dtype {dtype}")
    return ProgramRequest(
        equation, working_dtype(dtype, precision), library is not NUMPY, options.choices.seed or 0, repeats
    )


def planned_program(request: ProgramRequest, dtype: np.dtype[Any], options: Options) -> NetworkProgram:
    """In the order that `optimize` asks for, sliced to fit the budget."""
    if (known := remembered_program(request)) is not None and _is_trifling(known, options):
        return known
    equation, planning, is_shared = request.equation, options.planning, _is_shared(options)
    answer_bytes = _answer_bytes(equation, dtype, request.dtype, is_shared)
    require_room(answer_bytes, options, f"the result of shape {equation.shape} needs")
    room = min(max(planning.memory - answer_bytes, planning.memory // _LEAST_SHARE_OF_ROOM), planning.slice_memory)
    limits = SliceLimits(max(room, 1), ADDING_BYTES if is_shared else 0)
    if options.run.client is not None:
        limits = limits._replace(seconds=_SENT_SLICE_SECONDS, enough=_SLICES_A_CORE * planning.cores)
    elif is_shared:
        limits = limits._replace(seconds=_SAVED_SLICE_SECONDS)
    if not request.stepwise and request.dtype not in KERNEL_DTYPES:
        limits = limits._replace(seconds=_UNSTOPPABLE_SECONDS, enough=math.inf)
    optimize = options.given.get("optimize", True)
    if optimize is True or (isinstance(optimize, str) and optimize == "zxcontract"):
        try:
            return searched_program(request, limits, planning.device())
        except TimeoutError:
            raise _search_timed_out(request, options) from None
    merges, sliced = given_order(equation, optimize)

    def order_within(most_entries: int) -> tuple[Merges, Term]:
        return merges, sliced_within(equation, merges, sliced, most_entries, request.seed)

    return fitted_program(request, limits, order_within)


def resumed_program(
    request: ProgramRequest, plan: Callable[[], NetworkProgram], digest: str | None, options: Options
) -> NetworkProgram:
    """The program that `plan()` gives, or the one that the checkpoint began these arrays with."""
    if options.folder is None:
        return plan()

    def order_as_text() -> str:
        program = plan()
        return json.dumps([program.merges, program.sliced])

    equation = request.equation
    text = decided(options, order_as_text, "contraction", equation.inputs, equation.output, equation.sizes, digest)
    try:
        merges, sliced = json.loads(text)
        return NetworkProgram(equation, list(map(tuple, merges)), tuple(sliced), request.dtype, request.stepwise)
    except (TypeError, ValueError, IndexError):
        raise InputError("the checkpoint holds an order that is not for this equation; use another folder") from None


def digest_of_arrays(arrays: Sequence[Any], options: Options) -> str | None:
    """What a checkpoint knows the arrays by. It is None if pieces stay in this process."""
    if options.folder is None:
        return "" if _is_shared(options) else None
    from zxcontract.storage.fingerprints import digest_of

    return digest_of([arrays[0].dtype.name, *arrays])


def _search_timed_out(request: ProgramRequest, options: Options) -> BudgetError:
    message = f"the time limit of {duration(options.clock.limit)} passed during the search for an order"
    with suppress(TimeoutError, OverflowError):
        order = first_order(request, Device(options.run.threads, seconds=_EXPLAINING_SECONDS))
        message += (
            f". The first order found is projected to take {duration(wall_seconds(order.seconds, options.run.cores))}"
            f" ({order.operations:.3g} multiplications), and a searched one may take far less"
        )
    return BudgetError(f"{message}; raise the limit (time_limit)")


def _is_trifling(program: NetworkProgram, options: Options) -> bool:
    """Whether no limit was set, and it would take longer to look at the machine's than to run the program."""
    return program.seconds < _TRIFLING_SECONDS and options.given.keys() <= {"precision", "seed", "threads"}


def _is_shared(options: Options) -> bool:
    """Whether pieces are saved or sent."""
    return options.run.checkpoint is not None or options.run.client is not None


def _answer_bytes(equation: Equation, dtype: np.dtype[Any], working: np.dtype[Any], is_shared: bool) -> int:
    """The result, the sums that it is made from, and any copies of the operands in the working dtype."""
    entries = math.prod(equation.shape)
    total = entries * (entry_bytes(dtype) + (ENTRY_BYTES if is_shared else 0))
    if working != dtype:
        operands = [math.prod(equation.sizes[index] for index in term) for term in equation.inputs]
        total += (entries + sum(operands)) * working.itemsize + 2 * max(operands) * dtype.itemsize
    return total
