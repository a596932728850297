"""How many threads the backend uses. An einsum call has no argument for it, so it follows the environment."""

import itertools
import os
import sys

from zxcontract.machine import available_threads
from zxcontract.native import _core

_VARIABLE = "OMP_NUM_THREADS"


def thread_count() -> int:
    """All cores, or OMP_NUM_THREADS, which BLAS reads too. A list has a count for each level of nesting."""
    setting, cores = os.environ.get(_VARIABLE, ""), available_threads()
    outermost = setting.partition(",")[0].strip()
    if not outermost.isdecimal() or not int(outermost) or (setting == "1" and _left_by_dask()):
        return cores
    return min(int(outermost), cores)


def _left_by_dask() -> bool:
    """Whether the variable is one that a Dask cluster meant for its workers, and left in the process that made them.

    Dask adds it straight after MALLOC_TRIM_THRESHOLD_. The environment keeps its order, so a setting that the user
    had made is elsewhere.
    """
    if "distributed.nanny" not in sys.modules:
        return False
    import multiprocessing

    added_together = ("MALLOC_TRIM_THRESHOLD_", _VARIABLE) in itertools.pairwise(os.environ)
    return added_together and multiprocessing.parent_process() is None


# The kernel's threads wait between calls, and Python warns of a fork in a process that has threads.
os.register_at_fork(before=_core.stop_threads)
