"""The command line."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from zxcontract.layouts.options import PRECISIONS
from zxcontract.planning.options import DECOMPOSITIONS, DEVICES, METHODS, PARTITIONERS

_TEXT_FLAGS = ("--input", "--output", "--pauli")
_MOST_DIGITS = 100  # far over any limit, and quick to write out
_STATE_HELP = "one of 0 1 + - for each qubit, qubit 0 leftmost, or one for all (default: 0)"


class _Value(argparse.Action):
    """Gathers each NAME=X into a dict."""

    def __call__(self, parser: argparse.ArgumentParser, flags: argparse.Namespace, text: Any, _: Any = None) -> None:
        values = flags.values or {}
        name, _, number = text.rpartition("=")
        if name in values:
            parser.error(f"the parameter {name} is given two values")
        try:
            values[name] = float(number if name else "")
        except ValueError:
            parser.error(f"--value takes a name and a number, as in theta=0.5, not {text!r}")
        flags.values = values


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "zxcontract",
        description="Amplitudes, probabilities, expectation values and samples of wide quantum circuits.",
        epilog="Exit status: 0 done, 2 bad input, 3 over the time or memory budget, 130 interrupted.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    def add_question(name: str, summary: str) -> argparse.ArgumentParser:
        command = add(name, summary)
        command.add_argument("file", metavar="FILE", help="OpenQASM, Stim or another format, or - for standard input")
        command.add_argument("--input", type=_unguarded, metavar="STATE", help=_STATE_HELP)
        command.add_argument(
            "--value", action=_Value, dest="values", metavar="NAME=X", help="for a parameter; repeatable"
        )
        _add_planning_flags(command)
        _add_running_flags(command)
        return command

    amplitude = add_question("amplitude", "compute <output|circuit|input>")
    amplitude.add_argument(
        "--output",
        type=_unguarded,
        action="append",
        metavar="STATE",
        help="as --input; a dot leaves a qubit open; repeatable",
    )
    amplitude.add_argument("--outputs", metavar="LIST", help="a file with one output a line, or -")

    plan = add_question("plan", "show how an amplitude would be computed, and what it would cost")
    plan.add_argument("--output", type=_unguarded, metavar="STATE", help="as --input")
    plan.add_argument("--save", metavar="PLAN", help="write the plan, for the run command")
    plan.add_argument("--draw", metavar="PICTURE", help="write a picture, .png or .svg")

    run = add("run", "run a saved plan")
    run.add_argument("file", metavar="PLAN")
    _add_running_flags(run)

    probability = add_question("probability", "compute the probability of an outcome")
    probability.add_argument(
        "--output", type=_unguarded, required=True, metavar="STATE", help="as --input; a dot sums a qubit out"
    )

    expect = add_question("expect", "compute an expectation value")
    observable = expect.add_mutually_exclusive_group(required=True)
    observable.add_argument("--observable", metavar="FILE", help="as --pauli, or as OpenFermion prints it; or -")
    observable.add_argument(
        "--pauli",
        type=_unguarded,
        action="append",
        help='such as "Z0 X3" or "0.5 Z0 Z1 - X2"; repeats are added',
    )
    expect.add_argument("--gradient", action="store_true", help="also print the derivative by each parameter")

    _add_shot_flags(add_question("sample", "draw exact samples"), ("counts", "01", "b8"))

    detect = add_question("detect", "draw the detectors and observables of a Stim circuit")
    _add_shot_flags(detect, ("01", "b8", "dets"))
    detect.add_argument("--postselect", action="store_true", help="keep only the shots in which every detector is 0")
    detect.add_argument("--raw", action="store_true", help="plain parities, not relative to the noiseless values")

    add("calibrate", "measure this machine's rates and store them in the cache folder").add_argument(
        "--json", action="store_true"
    )
    return parser.parse_args(_guarded(words))


def _add_shot_flags(command: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    command.add_argument("--shots", type=_whole_number, required=True, metavar="N", help="such as 1000 or 1e6")
    command.add_argument("--format", choices=formats, default=formats[0], help="default: %(default)s")
    command.add_argument("--out", default="-", metavar="FILE", help="default: standard output")


def _add_planning_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("planning")
    group.add_argument("--method", choices=METHODS, help="default: auto")
    group.add_argument("--parts", type=int, metavar="K", help="the number of segments (default: the fastest)")
    group.add_argument("--decomposition", choices=DECOMPOSITIONS, help="default: cats")
    group.add_argument("--partitioner", choices=PARTITIONERS, help="default: the first that is installed")
    group.add_argument("--precision", choices=PRECISIONS, help="of the tables (default: double)")
    group.add_argument("--seed", type=int, help="for the search and the samples")


def _add_running_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("running")
    group.add_argument("--json", action="store_true", help="print one JSON object a line")
    group.add_argument(
        "--memory", metavar="SIZE", help="for the whole process, such as 4GiB (default: half of what is free)"
    )
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="or inf (default: refuse over a day)")
    group.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    group.add_argument("--device", choices=DEVICES, help="default: cpu")
    group.add_argument("--checkpoint", metavar="DIR", help="record finished pieces there, and resume from them")
    group.add_argument("--progress", action=argparse.BooleanOptionalAction, help="default: in a terminal, after 2 s")
    cluster = group.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    cluster.add_argument("--workers", type=int, metavar="N", help="run on N local Dask workers")


def _whole_number(text: str) -> int:
    with suppress(ValueError):
        return int(text)
    from decimal import Decimal, InvalidOperation  # a float would round 9007199254740993e0

    with suppress(InvalidOperation):
        number = Decimal(text)
        if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(f"expected a whole number such as 1000 or 1e6, not {text!r}")


def _guarded(words: Sequence[str]) -> list[str]:
    """Puts a space before each state, which argparse would otherwise take for a flag if it began with a minus."""
    guarded, rest = [], iter(words)
    for word in rest:
        flag, equals, value = word.partition("=")
        if flag in _TEXT_FLAGS:
            following = value if equals else next(rest, None)
            word = flag if following is None else f"{flag}= {following}"
        guarded.append(word)
    return guarded


def _unguarded(value: str) -> str:
    return value[1:]
