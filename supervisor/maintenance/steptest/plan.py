"""Where each MV should stand in each cycle of a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.signal import max_len_seq

from supervisor.application.application import Application
from supervisor.application.variables import Entry
from supervisor.arrays import Floats
from supervisor.design.assembly import process_model
from supervisor.design.model_faults import model_faults
from supervisor.errors import InputError, suggestion

SIZE_SHARE = 0.05  # of the span between an MV's limits
GUESSED_SETTLING = 50  # cycles
MOST_CYCLES = 1_000_000
_BITS_PER_SETTLING = 4


@dataclass(frozen=True)
class MovePlan:
    levels: Floats  # cycles × MVs, each −1, 0 or 1
    sizes: Floats  # of a level of 1; 0 for an MV that is not tested
    settling: int  # cycles
    hold: int  # the fewest cycles between two moves of an MV

    @property
    def moves(self) -> list[int]:
        return list(np.count_nonzero(np.diff(self.levels, axis=0), axis=0).tolist())


def settling_cycles(application: Application) -> int | None:
    """By the model, if there is a whole one."""
    if any(model_faults(application)):
        return None
    return max(process_model(application).settling_cycles(), 10)


def plan_test(
    application: Application, signal: str, sizes: Mapping[str, float | None], settling: int, cycles: int | None = None
) -> MovePlan:
    """`sizes` names the MVs to test, or is empty for all; a size of None is the default one."""
    sizes = sizes or {name: None for name, mv in application.mvs.items() if mv.enabled or mv.switch}
    if unknown := [name for name in sizes if name not in application.mvs]:
        raise InputError("\n".join(f"{name!r} is not an MV; {suggestion(name, application.mvs)}" for name in unknown))
    if not sizes:
        raise InputError("every MV is switched off, so there is nothing to test")
    if max(cycles or 0, 40 * settling * len(sizes)) > MOST_CYCLES:
        raise InputError(f"the test could take more than {MOST_CYCLES:,} cycles; times are in {application.time_unit}")
    chosen = np.array([_size(application, name, sizes[name]) if name in sizes else 0.0 for name in application.mvs])
    before, after = math.ceil(settling / 4), math.ceil(settling / 2)  # at rest, to see where the plant starts and ends
    moving = None if cycles is None else cycles - before - after
    pattern, hold = (_prbs if signal == "prbs" else _steps)(len(sizes), settling, moving)
    if hold < max(1, settling // 12):
        raise InputError(f"that duration is too short to test {len(sizes)} MV(s) on a plant that settles so slowly")
    levels = np.zeros((before + hold * len(pattern) + after, len(chosen)))
    levels[before:-after, chosen > 0] = np.repeat(pattern, hold, axis=0)
    return MovePlan(levels, chosen, settling, hold)


def _size(application: Application, name: str, given: float | None) -> float:
    limits = application.mvs[name].limits
    low, high = (each.within[side] if isinstance(each, Entry) else each for side, each in enumerate(limits))
    if (given or 0) > high - low or low == high:
        raise InputError(f"{name}: its limits, {low:g} and {high:g}, leave no room for steps of that size")
    return given or SIZE_SHARE * (high - low)


def _prbs(count: int, settling: int, cycles: int | None) -> tuple[Floats, int]:
    """One whole period of a maximum-length sequence, shifted for each MV. Two shifts correlate by only −1/period."""
    hold = math.ceil(settling / _BITS_PER_SETTLING)
    wanted = max(31, 4 * _BITS_PER_SETTLING * count) if cycles is None else max(cycles / hold, 1)
    bits = max(round(math.log2(wanted)), math.ceil(math.log2(2 * _BITS_PER_SETTLING * count)), 4)
    sequence = 2.0 * max_len_seq(bits)[0] - 1
    shifted = [np.roll(sequence, -(bits + place * len(sequence) // count)) for place in range(count)]
    return np.column_stack(shifted), hold if cycles is None else cycles // len(sequence)


def _steps(count: int, settling: int, cycles: int | None) -> tuple[Floats, int]:
    """One MV at a time: up, down and back, in as many rounds as there is time for."""
    pattern = np.kron(np.eye(count), [[1.0], [-1.0], [0.0]])
    rounds = 1 if cycles is None else max(1, round(cycles / (settling * len(pattern))))
    return np.tile(pattern, (rounds, 1)), settling if cycles is None else cycles // (rounds * len(pattern))
