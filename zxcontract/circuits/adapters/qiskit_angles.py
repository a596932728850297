"""Qiskit's parameters and their expressions as angles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qiskit import circuit as qk

from zxcontract.circuits.synthesis.building import real_angles
from zxcontract.circuits.synthesis.symbolic import Angle, Symbolic, declare
from zxcontract.errors import InputError
from zxcontract.native._reader import Builder

# The operations of an expression, by the numbers that the QPY format fixes for them.
_BINARY = {0: "+", 1: "-", 2: "*", 3: "/", 4: "**"}
_REFLECTED = {18: "-", 19: "/", 20: "**"}
_UNARY = {5: "sin", 6: "cos", 7: "tan", 8: "asin", 9: "acos", 10: "exp", 11: "log", 12: "sign", 16: "abs", 17: "atan"}
_CONJUGATE = 14


class Angles:
    """Declares a circuit's parameters, in the order of `circuit.parameters`."""

    def __init__(self, builder: Builder, circuit: qk.QuantumCircuit) -> None:
        parameters = list(circuit.parameters)
        if parameters and not qk.CONTROL_FLOW_OP_NAMES.isdisjoint(circuit.count_ops()):
            free = _free_parameters(circuit)  # Qiskit 2.0.0 lists the variables of loops too
            parameters = [parameter for parameter in parameters if parameter in free]
        names = [parameter.name for parameter in parameters]
        self._builder, self._symbols = builder, dict(zip(names, declare(builder, names), strict=True))

    def of(self, values: Iterable[Any], gate: str) -> list[Angle]:
        return [value if type(value) is float else self._angle(value, gate) for value in values]

    def _angle(self, value: Any, gate: str) -> Angle:
        if not isinstance(value, qk.ParameterExpression) or not value.parameters:
            return real_angles([value.real if isinstance(value, complex) and not value.imag else value], gate)[0]
        if unknown := [one.name for one in value.parameters if one.name not in self._symbols]:
            raise InputError(f"'{gate}' has the unbound parameter '{unknown[0]}', which the circuit does not list")
        if hasattr(value, "_symbol_expr") and not isinstance(value, qk.Parameter):
            return self._through_sympy(value, gate)
        if isinstance(value, qk.Parameter) or value.is_symbol():
            return self._symbols[str(value)]
        return self._replayed(value, gate)

    def _through_sympy(self, expression: Any, gate: str) -> Angle:
        """The way for Qiskit before 2.2. Later versions do not install SymPy."""
        try:
            import sympy

            from zxcontract.circuits.adapters.sympy_angles import angle_of
        except ImportError:
            raise InputError(f"reading the expression in '{gate}' needs SymPy, or Qiskit 2.2 or later") from None
        return angle_of(sympy.sympify(expression.sympify()), self._symbols, gate)

    def _replayed(self, expression: Any, gate: str) -> Angle:
        stack: list[Angle] = []
        for step in expression._qpy_replay:
            stack += [self._angle(operand, gate) for operand in (step.lhs, step.rhs) if operand is not None]
            code = int(step.op)
            if code in _BINARY:
                stack[-2:] = [self._formula(_BINARY[code], stack[-2], stack[-1])]
            elif code in _REFLECTED:
                stack[-2:] = [self._formula(_REFLECTED[code], stack[-1], stack[-2])]
            elif code in _UNARY:
                stack[-1] = self._formula(_UNARY[code], stack[-1])
            elif code != _CONJUGATE:
                raise InputError(f"the operation {step.op} in the parameter '{expression}' is not supported")
        if len(stack) != 1:
            raise InputError(f"cannot read the parameter '{expression}' of '{gate}'")
        return stack[0]

    def _formula(self, operation: str, *operands: Angle) -> Angle:
        form = self._builder.formula(operation, *operands)
        return Symbolic(self._builder, form) if isinstance(form, tuple) else form


def _free_parameters(circuit: qk.QuantumCircuit) -> set[qk.Parameter]:
    free = set(getattr(circuit.global_phase, "parameters", ()))
    for instruction in circuit.data:
        if instruction.is_control_flow():
            inner = set().union(*map(_free_parameters, instruction.operation.blocks))
            free |= inner - {instruction.operation.params[1]} if instruction.name == "for_loop" else inner
        else:
            free.update(*(getattr(value, "parameters", ()) for value in instruction.params))
    return free
