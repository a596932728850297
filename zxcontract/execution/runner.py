"""Runs a job's pieces and adds them up."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from zxcontract.device import Device
from zxcontract.errors import BudgetError, within_budget
from zxcontract.execution.job import Job
from zxcontract.execution.run import Run

if TYPE_CHECKING:
    from zxcontract.storage.checkpoint import Checkpoint


def run_job(
    job: Job[Any],
    device: Device,
    checkpoint: Checkpoint | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> list[Any]:
    """The sum of each group's pieces. Its bits do not depend on where, when or in what order they ran.

    Pieces run one after another on the device, or on the workers of the Dask `client`, when the device's memory
    bounds the results that wait here for their turn. Beside the piece under way, this holds one result a group, and a
    few copies of one while adding. Raises BudgetError once the device's time has passed.
    """
    run = Run(job, device, checkpoint, progress)
    if run.complete:
        return run.results()
    with within_budget(), run.bar:
        try:
            if client is None:
                for group, index in run.missing():
                    device.check_time()
                    run.bar.expect(run.piece_work[group])
                    run.add(group, index, job.run_piece(group, index, device))
                    run.save(group)
            else:
                from zxcontract.execution.dispatch import run_on_cluster

                run_on_cluster(run, client, device.room)
        except TimeoutError:
            raise BudgetError(run.out_of_time_message()) from None
    return run.results()
