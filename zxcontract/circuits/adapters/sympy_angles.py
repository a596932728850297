"""SymPy's expressions as angles."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy

from zxcontract.circuits.synthesis.building import real_angles
from zxcontract.circuits.synthesis.symbolic import Angle, Symbolic
from zxcontract.errors import InputError

_OPERATORS = {sympy.Add: operator.add, sympy.Mul: operator.mul, sympy.Pow: operator.pow}
_FUNCTION_NAMES = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "Abs", "sign", "floor", "ceiling")
_FUNCTIONS = {getattr(sympy, name): name.lower() for name in _FUNCTION_NAMES}
_UNIT_WITHIN = 1e-8  # as Cirq checks a coefficient


def angle_of(expression: Any, symbols: Mapping[str, Symbolic], gate: str) -> Angle:
    if not getattr(expression, "free_symbols", None):
        return real_angles([expression], gate)[0]
    if expression.is_Symbol and expression.name in symbols:
        return symbols[expression.name]
    kind = expression.func
    if kind not in (*_OPERATORS, *_FUNCTIONS, sympy.Mod, sympy.conjugate):
        raise InputError(f"'{expression}' in a parameter of '{gate}' is not supported")
    operands: list[Any] = [angle_of(operand, symbols, gate) for operand in expression.args]
    if kind in _OPERATORS:
        result: Angle = reduce(_OPERATORS[kind], operands)
    elif kind == sympy.Mod:
        result = operands[0] - operands[1] * (operands[0] / operands[1]).apply("floor")
    else:
        result = operands[0].apply(_FUNCTIONS[kind]) if kind in _FUNCTIONS else operands[0]
    return result


def argument_of(phase: Any) -> Any:
    """An expression x with phase = exp(i x) at all real values of the symbols."""
    if not phase.free_symbols:
        if abs(abs(complex(phase)) - 1) <= _UNIT_WITHIN:
            return sympy.Float(cmath.phase(complex(phase)), 17)
    elif phase.func == sympy.exp:
        return sympy.expand(phase.args[0] / sympy.I)
    elif phase.func == sympy.Mul:
        constant, rest = phase.as_independent(*phase.free_symbols)
        return sympy.Add(*map(argument_of, (constant, *sympy.Mul.make_args(rest))))
    elif phase.func == sympy.conjugate:
        return -argument_of(phase.args[0])
    # Any other power takes the principal argument of its base, which jumps as the symbols change.
    elif phase.func == sympy.Pow and (phase.exp.is_Integer or not phase.base.free_symbols):
        return argument_of(phase.base) * phase.exp
    raise InputError(f"the phase '{phase}' is not supported with symbols; resolve them first")
