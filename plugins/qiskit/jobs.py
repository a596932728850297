"""The jobs that the primitives return."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any

from qiskit import primitives


class _Job(primitives.PrimitiveJob):
    def _submit(self) -> None:
        """Works on the calling thread, since Ctrl-C would never reach one in the background."""
        self._future: Future[Any] = Future()
        try:
            self._future.set_result(self._function())
        except Exception as error:
            self._future.set_exception(error)

    def __reduce__(self) -> tuple[Any, ...]:
        """Waits for the result, and leaves behind the work, whose plans and clients cannot be pickled."""
        return _finished, (self.job_id(), self.result())


def _finished(job_id: str, result: Any) -> _Job:
    job = _Job(lambda: result)
    job._job_id = job_id
    job._submit()
    job.result()
    return job


def submitted(work: Any, pubs: list[Any]) -> Any:
    job = _Job(lambda: primitives.PrimitiveResult([work(pub) for pub in pubs], {"version": 2}))
    job._submit()
    return job
