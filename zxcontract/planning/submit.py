"""The one way in which a job starts: its refusals, its device, its checkpoint, and then its pieces."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from zxcontract.device import Device
from zxcontract.errors import BudgetError, warn
from zxcontract.execution.job import Answer, Job
from zxcontract.execution.runner import run_job
from zxcontract.layouts.rates import wall_seconds
from zxcontract.planning.options import Options
from zxcontract.units import duration, size

if TYPE_CHECKING:
    from zxcontract.storage.checkpoint import Checkpoint
    from zxcontract.storage.folder import Folder

_RAISE_THE_BUDGET = "raise the budget (--memory), or if the plan was made for other limits, plan again with these"
_RAISE_THE_LIMIT = "raise the limit (--time-limit, or inf) or use more cores (--threads, --scheduler)"


@dataclass(frozen=True)
class Projection:
    """What a job is expected to take. Plans print it, and refusals quote it."""

    width: int  # log2 of the entries in the widest table
    seconds: float  # on one thread
    bytes: int  # that one piece needs, wherever it runs
    answer_bytes: int = 0  # that this process needs besides, to gather the answer
    subject: str = "this job is"
    figures: tuple[str, ...] = ()  # that explain the cost, beside the width
    ways_to_speed: tuple[str, ...] = ()  # beside more time and more cores


def submit(projection: Projection, make_job: Callable[[Device], Job[Answer]], options: Options) -> Answer:
    """The job's answer. One that is over its budget is refused before it is made, and leaves nothing behind."""
    device, run, checkpoint = admit(projection, options), options.run, None
    job = make_job(device)
    if options.folder is not None:
        options.folder.flush()
        checkpoint = _checkpoint(job, options.folder)
    return job.answer(run_job(job, device, checkpoint, run.client, run.progress), device)


def admit(projection: Projection, options: Options) -> Device:
    """The device for a job that is within its budgets."""
    check_time(projection, options)
    return Device(
        options.run.threads, check_memory(projection, options), options.clock.seconds_left(), options.run.device
    )


def check_time(projection: Projection, options: Options) -> None:
    cores, limit = options.run.cores, options.clock.limit
    if (seconds := wall_seconds(projection.seconds, cores)) > limit:
        raise BudgetError(
            f"{projection.subject} projected to take {duration(seconds)} on {cores} threads ({_figures(projection)}), "
            f"over the time limit of {duration(limit)}; {', '.join([*projection.ways_to_speed, _RAISE_THE_LIMIT])}"
        )


def check_memory(projection: Projection, options: Options) -> int:
    """Returns the bytes that this process has room for."""
    needed = projection.bytes + projection.answer_bytes
    room = options.run.room()
    if needed > room or projection.bytes > (room_there := options.run.within_a_worker(room)):
        raise over_budget(
            f"{projection.subject} projected to need {size(needed)} ({_figures(projection)})",
            room if needed > room else room_there,
        )
    return room


def require_room(needed: int, options: Options, what: str, remedy: str = "raise the budget (--memory)") -> None:
    """For memory that is taken outside any job. `what` ends in its verb, such as "the answer needs"."""
    if needed > 1 << 20 and needed > (room := options.run.room()):
        raise over_budget(f"{what} {size(needed)}", room, remedy)


def over_budget(need: str, room: int, remedy: str = _RAISE_THE_BUDGET) -> BudgetError:
    return BudgetError(f"{need}, and the memory budget leaves {size(room)}; {remedy}")


def _figures(projection: Projection) -> str:
    return ", ".join([*projection.figures[:1], f"width {projection.width}", *projection.figures[1:]])


def _checkpoint(job: Job[Any], folder: Folder) -> Checkpoint:
    """A job that an earlier release began goes on under that release's name for it."""
    from zxcontract.storage.fingerprints import fingerprint

    own = folder.checkpoint(fingerprint(job.identity()))
    if not folder.began_empty and not folder.began_with(own) and (released := job.released_name()) is not None:
        earlier = folder.checkpoint(released.fingerprint)
        if folder.began_with(earlier):
            if released.doubt:
                warn(
                    f"resuming from the sums {earlier.pattern}, which zxcontract 0.2.0 began: {released.doubt}. "
                    "If the folder was shared with such a job, delete those files and run again"
                )
            return earlier
    return own
