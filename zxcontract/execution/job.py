"""What every route hands to the runner. Checkpoints, Dask and progress are written once, for this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from zxcontract.device import Device
from zxcontract.storage.sums import Value

Answer = TypeVar("Answer")


class ReleasedName(NamedTuple):
    """The fingerprint that an earlier release gave a job's sums. `doubt` says why it may be another job's too."""

    fingerprint: str
    doubt: str = ""


class Job(ABC, Generic[Answer]):
    """Groups of independent pieces. The pieces of a group have one shape, and are added in order.

    A job reaches the workers of a cluster as a pickle.
    """

    groups: Sequence[int]  # the number of pieces in each: at least one, and possibly far too many to list
    piece_seconds: Sequence[float]  # projected for one piece on one thread, for each group
    piece_bytes: int  # that one piece under way needs

    @abstractmethod
    def identity(self) -> list[Any]:
        """The kind of job, and then the whole question and its division into pieces, but no resource.

        Its parts are what `storage.fingerprints.digest_of` takes. It is asked for only when there is a checkpoint.
        """

    def released_name(self) -> ReleasedName | None:
        return None

    @abstractmethod
    def run_piece(self, group: int, index: int, device: Device) -> Value:
        """A Dask worker may call it from several threads at once."""

    @abstractmethod
    def answer(self, sums: list[Any], device: Device) -> Answer:
        """From the sum of each group. It may empty the list, so that each sum is freed once used."""
