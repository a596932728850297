"""Choosing the program for a number of shots: how long to search, how wide a table may be, and whether to branch."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from zxcontract.circuits.circuit import Circuit
from zxcontract.errors import BudgetError
from zxcontract.layouts.options import PlanOptions
from zxcontract.rotations.shot_program import ShotProgram, TooWide
from zxcontract.rotations.shot_recipe import Draws, Readout, ShotRecipe, ShotSettings
from zxcontract.units import size

FIRST_SEARCH_SECONDS = 0.4
_LONGEST_SEARCH_SECONDS = 120.0
_SEARCH_SHARE = 0.1  # of the projected time
_WORTH_REPEATING = 4  # times the search that was already made
_USUAL_WIDEST = 28  # the search is first told this whatever the budget, so that a seed's shots do not depend on it
_MOST_SHOT_BITS, _NOISY_SHOT_BITS = 16, 20
_WORTH_BRANCHING = 8  # bits of a table


def shot_bits_for(circuit: Circuit, shots: int) -> int:
    """Few numbers of shots are planned for, so that a program serves again. Noisy shots share little at any number."""
    if circuit.events.channels:
        return _NOISY_SHOT_BITS
    return min(2 * math.ceil(math.log2(max(shots, 1)) / 2), _MOST_SHOT_BITS)


def search_seconds_for(projected: float) -> float:
    """What a job of this projected time deserves, in a few steps so that programs serve again."""
    seconds = FIRST_SEARCH_SECONDS
    while _WORTH_REPEATING * seconds <= min(_SEARCH_SHARE * projected, _LONGEST_SEARCH_SECONDS):
        seconds *= _WORTH_REPEATING
    return seconds


def planned(
    circuit: Circuit,
    readout: Readout,
    options: PlanOptions,
    shot_bits: int,
    search_seconds: float,
    draws: Draws = Draws.WHERE_CHEAPER,
) -> ShotProgram:
    """Raises TooWide if no order that fits the memory was found."""
    single = options.precision == "single"
    settings = ShotSettings(single, options.memory, _USUAL_WIDEST, shot_bits, search_seconds, draws=draws)
    recipe, conditional = ShotRecipe(circuit, readout, settings), circuit.dynamic
    branching = replace(recipe, settings=replace(settings, branches=True))
    try:
        program = _fitting(recipe, options)
    except TooWide:
        if not conditional:
            raise
        return _fitting(branching, options)
    if not program.has_choice or program.width < _WORTH_BRANCHING:
        return program
    # A conditional Clifford gate is otherwise a pair of rotations, which can widen the table for good.
    try:
        other = _fitting(branching, options)
    except TooWide:
        return program
    return other if other.width + _WORTH_BRANCHING // 2 <= program.width else program


def too_wide(error: TooWide, options: PlanOptions) -> BudgetError:
    needed = (8 if options.precision == "single" else 16) << error.width
    remedy = "" if options.precision == "single" else ', or halve the table with precision "single"'
    return BudgetError(
        f"the best order that was found for this circuit needs a table of width {error.width} ({size(needed)}), with "
        f"room to copy it, and the memory budget leaves {size(options.memory)}; raise the budget (--memory){remedy}"
    )


def _fitting(recipe: ShotRecipe, options: PlanOptions) -> ShotProgram:
    """Shots that share a table need room for its copies. Short of that, a narrower order or one draw may be faster."""
    memory, settings, shots = options.memory, recipe.settings, 1 << recipe.settings.shot_bits

    def within(widest: int, draws: Draws = settings.draws) -> ShotProgram:
        changed = replace(settings, widest=widest, draws=draws)
        return ShotProgram(replace(recipe, settings=changed), options.device())

    held = (memory // (8 if settings.single else 16)).bit_length() - 1
    try:
        first = within(_USUAL_WIDEST)
    except TooWide as error:
        if error.width > held:
            raise
        first = within(held)
    if first.program_bytes + first.table_bytes(shots) <= memory:
        return first
    programs = [first]
    attempts = [] if settings.draws == Draws.NEVER else [(held, Draws.ALWAYS)]
    attempts += [(min(held, first.width) - less, settings.draws) for less in range(3)]
    for widest, draws in attempts:
        if widest >= 0:
            with suppress(TooWide):
                programs.append(within(widest, draws))
    if not (programs := [program for program in programs if program.bytes(1) <= memory]):
        raise TooWide(first.width, 0.0)
    return min(programs, key=lambda program: program.seconds(shots, program.batch_size(False, memory)))
