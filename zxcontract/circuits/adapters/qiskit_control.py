"""Qiskit's control flow. A break or continue clears a flag that guards what follows it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from operator import xor
from typing import Any

from qiskit import circuit as qk

from zxcontract.circuits.adapters.qiskit_expressions import Expressions, Indices
from zxcontract.circuits.synthesis.building import Visits
from zxcontract.circuits.synthesis.logic import FALSE, TRUE, Logic, number_in
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

JUMPS = (qk.BreakLoopOp, qk.ContinueLoopOp)
CONTROL = (qk.ControlFlowOp, qk.Store, *JUMPS)

_HARMLESS_ANNOTATIONS = ("samplomatic.twirl", "samplomatic.tag", "samplomatic.trace_box")
_AddBlock = Callable[[qk.QuantumCircuit], None]


@dataclass
class _Flags:
    in_loop: int  # the bit that a break clears
    in_round: int  # the bit that a continue clears too
    jumps: int = 0  # those read so far


class ControlFlow:
    def __init__(self, builder: Builder, circuit: qk.QuantumCircuit, visits: Visits) -> None:
        self._builder, self._logic, self._visits = builder, Logic(builder), visits
        self._expressions = Expressions(builder, circuit)
        self._flags: _Flags | None = None  # of the innermost loop, if it has jumps

    def add(self, operation: Any, indices: Indices, add_block: _AddBlock) -> None:
        """Add an operation of a type in CONTROL."""
        if isinstance(operation, qk.BoxOp):
            _check_annotations(operation)
            return add_block(operation.body)
        if isinstance(operation, qk.ForLoopOp):
            return self._add_for(operation, add_block)
        self._builder.make_dynamic(f"classical control ('{operation.name}') is not supported")
        if isinstance(operation, qk.Store):
            self._expressions.store(operation, indices)
        elif isinstance(operation, qk.IfElseOp):
            condition = self._expressions.condition(operation.condition, indices)
            self._logic.branch(condition, *(partial(add_block, block) for block in operation.blocks))
        elif isinstance(operation, qk.SwitchCaseOp):
            self._add_switch(operation, indices, add_block)
        elif isinstance(operation, qk.WhileLoopOp):
            self._add_while(operation, indices, add_block)
        elif isinstance(operation, JUMPS):
            self._add_jump(operation)
        else:
            raise InputError(f"the control flow '{operation.name}' is not supported")

    def guarded(self, instructions: Iterable[qk.CircuitInstruction]) -> Iterator[qk.CircuitInstruction]:
        """A block's instructions, to be added one by one. Those after a jump land inside a condition."""
        if (flags := self._flags) is None:
            yield from instructions
            return
        first = seen = flags.jumps
        for instruction in instructions:
            if flags.jumps != seen:
                if seen != first:
                    self._builder.end()
                self._builder.begin_if(flags.in_round)
                seen = flags.jumps
            yield instruction
        if seen != first:
            self._builder.end()

    def _add_switch(self, switch: qk.SwitchCaseOp, indices: Indices, add_block: _AddBlock) -> None:
        target, cases, unmatched = self._expressions.number(switch.target, indices), [], TRUE
        for values, block in switch.cases_specifier():
            if qk.CASE_DEFAULT in values:
                matches = unmatched
            else:  # the values are distinct, so at most one matches
                matches = reduce(xor, (self._expressions.equals(target, value) for value in values), FALSE)
            unmatched ^= matches
            cases.append((frozenset([self._logic.copy_of(matches)]), block))
        for matches, block in cases:
            self._logic.branch(matches, partial(add_block, block))

    def _add_for(self, loop: qk.ForLoopOp, add_block: _AddBlock) -> None:
        values, variable, body = loop.params
        if not isinstance(values, range | tuple | list):
            raise InputError("a 'for_loop' with run-time bounds is not supported")
        self._visits.add(len(values))
        is_used = isinstance(variable, qk.Parameter) and variable in body.parameters
        flags = self._flags_for(body)
        for value in values:
            if variable is not None and not isinstance(variable, qk.Parameter):
                self._expressions.loop_values[variable] = int(value)
            block = body.assign_parameters({variable: value}) if is_used else body
            add_round = partial(self._add_round, block, flags, add_block)
            if flags:
                self._logic.branch(frozenset([flags.in_loop]), add_round)
            else:
                add_round()

    def _add_while(self, loop: qk.WhileLoopOp, indices: Indices, add_block: _AddBlock) -> None:
        logic, flags = self._logic, self._flags_for(loop.blocks[0])
        again = logic.copy_of(self._expressions.condition(loop.condition, indices))
        self._builder.begin_while(again)
        self._add_round(loop.blocks[0], flags, add_block)
        holds = self._expressions.condition(loop.condition, indices)
        logic.assign(again, logic.both(holds, *number_in([flags.in_loop])) if flags else holds)
        self._builder.end()

    def _flags_for(self, body: qk.QuantumCircuit) -> _Flags | None:
        if not _has_jump(body):
            return None
        self._builder.make_dynamic("classical control ('break_loop' or 'continue_loop') is not supported")
        return _Flags(self._logic.copy_of(TRUE), self._builder.new_bit())

    def _add_round(self, body: qk.QuantumCircuit, flags: _Flags | None, add_block: _AddBlock) -> None:
        if flags:
            self._logic.assign(flags.in_round, TRUE)
        outer, self._flags = self._flags, flags
        add_block(body)
        self._flags = outer

    def _add_jump(self, jump: qk.Instruction) -> None:
        if self._flags is None:
            raise InputError(f"'{jump.name}' is outside any loop")
        self._flags.jumps += 1
        self._logic.assign(self._flags.in_round, FALSE)
        if isinstance(jump, qk.BreakLoopOp):
            self._logic.assign(self._flags.in_loop, FALSE)


def _has_jump(block: qk.QuantumCircuit) -> bool:
    """Whether a break or continue leaves this block."""
    for operation in (instruction.operation for instruction in block.data if not instruction.is_standard_gate()):
        is_branch = isinstance(operation, qk.IfElseOp | qk.SwitchCaseOp | qk.BoxOp)
        if isinstance(operation, JUMPS) or (is_branch and any(map(_has_jump, operation.blocks))):
            return True
    return False


def _check_annotations(box: qk.BoxOp) -> None:
    """Qiskit defines annotations as data for compilers, but some of Samplomatic's add noise or change the basis."""
    for annotation in getattr(box, "annotations", ()):
        if (name := annotation.namespace).startswith("samplomatic.") and name not in _HARMLESS_ANNOTATIONS:
            raise InputError(f"the annotation '{name}' is not supported")
