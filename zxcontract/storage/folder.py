"""The plans that a checkpoint folder holds, found by the question. docs/checkpoints-and-clusters.md has the format."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from zxcontract.circuits.circuit import Circuit
from zxcontract.diagram.diagram import Diagram
from zxcontract.diagram.question import Question
from zxcontract.errors import InputError
from zxcontract.layouts.layout import Layout
from zxcontract.layouts.options import Choices
from zxcontract.storage import plans
from zxcontract.storage.checkpoint import Checkpoint, released_jobs, sum_files
from zxcontract.storage.documents import Document, read_document, write_document
from zxcontract.storage.fingerprints import Resources, digest_of, whole_circuit
from zxcontract.storage.seeds import claimed_seed

if TYPE_CHECKING:
    from zxcontract.storage.released.finder import Finder

FORMAT_VERSION = 1
_KIND = "decision"
_ADVICE = "Delete it to start that job again, or use another folder"


class Folder:
    """One question's view of the folder. Nothing is written until a job starts, so a refused one leaves no trace."""

    def __init__(self, path: str | os.PathLike[str], choices: Choices, resources: Resources) -> None:
        self._path, self._choices, self._resources = path, choices, resources
        # Defaults are left out, so that a new option changes no name.
        self._forced = {
            name: value if isinstance(value, str | int) else type(value).__name__
            for name, value in vars(choices).items()
            if value is not (default := getattr(Choices, name)) and not (isinstance(value, str) and value == default)
        }
        self._unwritten: dict[str, str | int] = {}
        self._layouts: dict[str, Layout | None] = {}  # the last one, which is asked for when planning and running

    def layout(
        self, source: Circuit | Diagram, question: Question, values: NDArray[np.uint8], open: tuple[int, ...]
    ) -> Layout | None:
        path = self.plan_path(source, question, values, open)
        if path not in self._layouts:
            self._layouts = {path: self._read(path) or self._released(source, question, values, open)}
        if (layout := self._layouts[path]) is None:
            return None
        if (layout.question, layout.open) != (question, open) or not np.array_equal(layout.values, values):
            raise InputError(f"{path} is the plan of another question. {_ADVICE}")
        return replace(layout, source=source)

    def keep(self, layout: Layout) -> Layout:
        """Writes the layout and the decisions that led to it. Returns it as a rerun will read it."""
        assert layout.source is not None
        path = self.plan_path(layout.source, layout.question, layout.values, layout.open)
        if not os.path.exists(path):
            Checkpoint(self._path, path).prepare()
            plans.save(layout, path)
            self._layouts.pop(path, None)
            layout = replace(plans.load(path), source=layout.source)
        self.flush()
        return layout

    def decision(self, *asked: Any) -> Any:
        """What was decided for this question, or None."""
        path = self._file(asked, "decision")
        if not os.path.exists(path):
            if path not in self._unwritten and self._finder and (decided := self._finder.decision(*asked)):
                self._unwritten[path] = decided
            return self._unwritten.get(path)
        return self._read_decision(path)

    def decide(self, decided: str | int, *asked: object) -> None:
        self._unwritten[self._file(asked, "decision")] = decided

    def fresh_seed(self, circuit: Circuit, *asked: object) -> AbstractContextManager[int]:
        """The seed of an abandoned run of this question, or else a new one. It is kept until the block ends well."""
        stem = self._file(("seed", whole_circuit(circuit), *asked), "seed").removesuffix(".seed")
        return claimed_seed(
            stem, self._file(("seed", circuit, *asked), "decision"), self._read_decision, _write_decision
        )

    def checkpoint(self, fingerprint: str) -> Checkpoint:
        return Checkpoint(self._path, fingerprint)

    @property
    def began_empty(self) -> bool:
        """Whether it had no sums when this question first used it."""
        return not self._sum_files

    def began_with(self, checkpoint: Checkpoint) -> bool:
        return checkpoint.stem in self._sum_files

    @cached_property
    def released_energies(self) -> dict[str, int]:
        """The fingerprints of release 0.2.0's energies, each with the rows of a piece."""
        jobs = released_jobs(self._path, self._sum_files)
        return {name: rows for name, rows in jobs.items() if name.startswith("energy-")}

    def flush(self) -> None:
        while self._unwritten:
            _write_decision(*self._unwritten.popitem())

    def plan_path(
        self, source: Circuit | Diagram, question: Question, values: NDArray[np.uint8], open: tuple[int, ...]
    ) -> str:
        return self._file((source, question.input, question.last, question.doubled, values, open), "plan")

    @cached_property
    def _sum_files(self) -> dict[str, str]:
        return sum_files(self._path)

    @staticmethod
    def _read_decision(path: str) -> Any:
        try:
            return read_document(path, _KIND, FORMAT_VERSION).content.get("decided")
        except InputError as error:
            raise InputError(f"{error}. {_ADVICE}") from None

    @staticmethod
    def _read(path: str) -> Layout | None:
        try:
            return plans.load(path) if os.path.exists(path) else None
        except InputError as error:
            raise InputError(f"{error}. {_ADVICE}") from None

    def _released(
        self, source: Circuit | Diagram, question: Question, values: NDArray[np.uint8], open: tuple[int, ...]
    ) -> Layout | None:
        if self._finder is None or (content := self._finder.content(source, question, values, open)) is None:
            return None
        return plans.from_document(Document(1, content), "the plan of a version 1 checkpoint")

    @cached_property
    def _finder(self) -> Finder | None:
        """For the sums of the first release, which stored no plans."""
        jobs = released_jobs(self._path, self._sum_files).keys() - self.released_energies.keys()
        if self._choices.precision != "double" or not jobs:
            return None
        from zxcontract.storage.released.finder import Finder

        return Finder(jobs, self._choices, self._resources)

    def _file(self, asked: tuple[object, ...], suffix: str) -> str:
        return os.path.join(os.fsdecode(self._path), f"{digest_of([asked, self._forced])[:32]}.{suffix}")


def _write_decision(path: str, decided: str | int) -> None:
    write_document(path, _KIND, FORMAT_VERSION, {"decided": decided}, make_folder=True)
