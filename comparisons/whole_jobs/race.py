"""Puts a job to each program in turn, in capped processes, and compares their answers."""

from __future__ import annotations

import hashlib
import json
import sys
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from comparisons.machinery.harness import Call, Journal, Outcome, Runner
from comparisons.machinery.report import OURS, describe
from comparisons.whole_jobs.agreement import SIGMAS
from comparisons.whole_jobs.catalogue import Entrant, Job, Kind, Maker

_REPEAT_SECONDS, _TINY_REPEAT_SECONDS = 2.0, 0.02


@dataclass(frozen=True)
class Standing:
    """Each program's best outcome, in which `seconds` are those that count."""

    job: Job
    outcomes: dict[str, Outcome]
    confirming: set[str]  # the peers whose answers agree with ours
    disputing: set[str]

    @property
    def fastest_peer(self) -> str | None:
        """Among those that agree. If none finished, the one that was stopped soonest, whose time is a lower bound."""
        stopped = {name for name, outcome in self.outcomes.items() if outcome.status == "timeout"} - {OURS}
        return min(self.confirming or stopped, key=lambda name: self.outcomes[name].seconds, default=None)

    @property
    def ratio(self) -> float | None:
        if self.failed or self.fastest_peer is None:
            return None
        return self.outcomes[self.fastest_peer].seconds / self.outcomes[OURS].seconds

    @property
    def failed(self) -> bool:
        return self.outcomes[OURS].status != "ok" or bool(self.disputing)


class Race:
    """A program keeps its process from job to job, until `close`."""

    def __init__(self, options: Namespace, repeat_seconds: float = _REPEAT_SECONDS) -> None:
        self._repeat_seconds = repeat_seconds
        self._options, self._memory = options, int(options.gibibytes * 2**30)
        self._folder = (options.results / "jobs").resolve()
        self._journal = Journal(self._folder / "outcomes.jsonl")
        self._runners: dict[str, Runner] = {}

    def close(self) -> None:
        while self._runners:
            self._runners.popitem()[1].close()

    def run(self, job: Job) -> Standing:
        kind, path = job.kind, self._saved(job.kind, job.name, job.make)
        outcomes: dict[str, Outcome] = {}
        answers: dict[str, Path] = {}
        cap = self._options.seconds
        for entrant in (kind.ours, *kind.peers, *job.more_peers):
            if entrant.name == job.left_out:
                continue
            outcome, answer = self._attempt(kind, entrant, path, cap)
            if outcome.status == "ok":
                if kind.one_call and entrant.name != OURS and not self._options.quick:
                    cap = min(cap, outcome.seconds + 1)
                # The harness's clock, unlike the program's own, stands still while Numba compiles.
                seconds = min(outcome.value, outcome.seconds) if kind.one_call else outcome.value
                outcome = replace(outcome, seconds=seconds)
            print(f"{kind.name}/{job.name}: {entrant.name} {entrant.setting or ''}", describe(outcome), file=sys.stderr)
            if entrant.name not in outcomes or _rank(outcome) < _rank(outcomes[entrant.name]):
                outcomes[entrant.name], answers[entrant.name] = outcome, answer
        finished = {name: answer for name, answer in answers.items() if outcomes[name].status == "ok"}
        ours = finished.pop(OURS, None)
        if ours is None:
            return Standing(job, outcomes, set(finished), set())
        disputing = {name for name, answer in finished.items() if not kind.agree(np.load(ours), np.load(answer))}
        if kind.refereed and finished and not self._likely(next(iter(finished)), path, ours):
            disputing.add("the state vector")
        return Standing(job, outcomes, set(finished) - disputing, disputing)

    def _saved(self, kind: Kind, name: str, make: Maker) -> Path:
        """Named by its content, so that an outcome is never taken for that of another problem."""
        problem = make(self._options.seed)
        facts = json.dumps(problem.facts)
        path = self._folder / f"{kind.name}-{name}-{_digest(problem.text, facts)}{kind.suffix}"
        path.write_text(problem.text)
        Path(f"{path}.json").write_text(facts)
        return path

    def _attempt(self, kind: Kind, entrant: Entrant, path: Path, cap: float) -> tuple[Outcome, Path]:
        quick, runner = self._options.quick, self._runner(entrant.name)
        call = self._call(entrant, path, quick)
        warm_up = None if quick else self._call(entrant, self._saved(kind, "tiny", kind.tiny), True)
        key, answer = json.dumps([runner.python, call]), Path(call.arguments["answer"])
        known = None if quick or entrant.name in self._options.redo else self._journal.settled(key, cap, self._memory)
        if known is not None and (known.status != "ok" or answer.exists()):
            return known, answer
        outcome = runner.run(call, cap, warm_up)
        if "ModuleNotFoundError" in outcome.detail and entrant.name != OURS:
            outcome = Outcome("not run", detail=outcome.detail.partition("ModuleNotFoundError: ")[2])
        return self._journal.record(key, outcome, self._memory), answer

    def _likely(self, peer: str, path: Path, shots: Path) -> bool:
        """Asked in the process of a peer that has just held this state."""
        referee = Entrant(peer, "shot_peers:surprise", {"shots": str(shots)})
        call = self._call(referee, path, self._options.quick)
        outcome = self._runner(peer).run(call, 2 * self._options.seconds)
        if outcome.status != "ok":
            raise ValueError(f"the state vector of {path.name} ended with {outcome.status}: {outcome.detail}")
        return bool(abs(np.load(call.arguments["answer"])) <= SIGMAS)

    def _call(self, entrant: Entrant, path: Path, tiny: bool) -> Call:
        arguments: dict[str, Any] = {"function": entrant.function, "setting": entrant.setting, "path": str(path)}
        arguments |= {"threads": self._options.threads, "memory": self._memory}
        arguments["repeat_seconds"] = _TINY_REPEAT_SECONDS if tiny else self._repeat_seconds
        answer = f"{path}.{_digest(self._runner(entrant.name).python, json.dumps(arguments))}.npy"
        return Call("comparisons.whole_jobs.task:perform", arguments | {"answer": answer})

    def _runner(self, name: str) -> Runner:
        python = sys.executable if name == OURS else self._options.peers_python
        # Tiny jobs are not timed, so the peers share a process and its imports.
        key = "peers" if self._options.quick and name != OURS else name
        if key not in self._runners:
            self._runners[key] = Runner(python, self._memory, self._options.threads)
        return self._runners[key]


def _rank(outcome: Outcome) -> tuple[bool, bool, float]:
    return outcome.status != "ok", outcome.status != "timeout", outcome.seconds


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:10]
