"""The entry point: runs a command, and turns its errors into messages and exit statuses."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from zxcontract.cli.arguments import parse_arguments
from zxcontract.cli.commands import Command
from zxcontract.errors import BudgetError, Error
from zxcontract.machine import available_memory, resident_bytes
from zxcontract.planning.options import OPTION_NAMES, Options

BAD_INPUT, OVER_BUDGET, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


def main(words: Sequence[str] | None = None) -> int:
    try:
        arguments = parse_arguments(sys.argv[1:] if words is None else words)
        with ExitStack() as stack:
            getattr(Command(arguments, _options(arguments, stack)), arguments.command)()
        sys.stdout.flush()
    except Error as error:
        print(f"zxcontract: {error}", file=sys.stderr)
        return OVER_BUDGET if isinstance(error, BudgetError) else BAD_INPUT
    except KeyboardInterrupt:
        print("zxcontract: interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        # Python would complain again on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        print(f"zxcontract: {error}", file=sys.stderr)
        return BAD_INPUT
    return 0


def _options(arguments: Namespace, stack: ExitStack) -> dict[str, Any]:
    flags = vars(arguments)
    options = {name: flags[name] for name in OPTION_NAMES if flags.get(name) is not None}
    if flags.get("scheduler") is not None or flags.get("workers") is not None:
        from zxcontract.execution.cluster import connect

        checked = Options({name: options.get(name) for name in ("memory", "threads")})
        memory = available_memory() // 2 if checked.run.memory is None else checked.run.memory - resident_bytes()
        options["client"] = stack.enter_context(
            connect(arguments.scheduler, arguments.workers, memory, checked.run.threads)
        )
    return options
