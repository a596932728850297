"""From an energy program to its answers: the budgets, then execution."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from zxcontract.errors import BudgetError
from zxcontract.execution.energy_job import EnergyJob
from zxcontract.execution.runner import run_job
from zxcontract.layouts.rates import wall_seconds
from zxcontract.planning.options import Options
from zxcontract.rotations.energy_program import EnergyProgram
from zxcontract.units import duration, size


def run_energies(
    program: EnergyProgram, rows: NDArray[np.float64], gradient: bool, options: Options
) -> NDArray[np.float64]:
    """For each row of the parameters' values, the energy and, if asked for, its derivatives after it."""
    if program.native is None:
        raise BudgetError(f"this gradient is out of reach: {program.obstacle}")
    if not len(rows):
        return np.zeros((0, 1 + gradient * rows.shape[1]))
    run, clock, room = options.run, options.clock, options.run.room()
    job = EnergyJob(program.recipe, program.native, program.slots.filled(rows), gradient, run.threads, room)
    if job.piece_bytes > room:
        raise BudgetError(
            f"this job is projected to need {size(job.piece_bytes)} for tables, and the memory budget leaves "
            f"{size(room)}; raise the budget (--memory), or if the plan was made for other limits, plan again"
        )
    if (seconds := wall_seconds(job.seconds, run.cores)) > clock.limit:
        raise BudgetError(
            f"this job is projected to take {duration(seconds)} on {run.cores} threads, over the time limit of "
            f"{duration(clock.limit)}; raise the limit (--time-limit, or inf) or add cores (--threads, --scheduler)"
        )
    if options.folder is not None:
        options.folder.flush()
    results = np.vstack(
        run_job(
            job,
            threads=run.threads,
            memory=room,
            seconds=clock.seconds_left(),
            checkpoint=run.checkpoint,
            client=run.client,
            progress=run.progress,
        )
    )
    return np.hstack([results[:, :1], program.slots.pulled_back(rows, results[:, 1:])]) if gradient else results
