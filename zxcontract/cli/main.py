"""The entry point: runs a command, and turns its errors into messages and exit statuses."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from zxcontract.circuits.files import checking_reads
from zxcontract.cli import streams
from zxcontract.cli.arguments import parse_arguments
from zxcontract.cli.commands import Command
from zxcontract.cli.output_files import OutputFiles
from zxcontract.errors import BudgetError, Error
from zxcontract.machine import available_memory, resident_bytes
from zxcontract.planning.options import OPTION_NAMES, Options

BAD_INPUT, OVER_BUDGET, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


def main(words: Sequence[str] | None = None) -> int:
    streams.replace_closed_streams()
    try:
        _run(sys.argv[1:] if words is None else words)
    except BrokenPipeError:
        return BROKEN_PIPE
    except (Error, OSError) as error:
        streams.print_error(error)
        return OVER_BUDGET if isinstance(error, BudgetError) else BAD_INPUT
    except KeyboardInterrupt:
        streams.print_error("interrupted")
        return INTERRUPTED
    finally:
        streams.drop_unwritable_output()
    return 0


def _run(words: Sequence[str]) -> None:
    arguments = parse_arguments(words)
    output_files = OutputFiles(arguments)
    with checking_reads(output_files.check_input), ExitStack() as stack:
        getattr(Command(arguments, _options(arguments, stack), output_files), arguments.command)()
    streams.flush_answers()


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
