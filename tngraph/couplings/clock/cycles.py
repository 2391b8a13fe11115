"""Extrapolation over cycles.

One cycle changes the temperatures by Δ(T). With Δ linearised, any number of cycles is a power of
a matrix. What the linearisation missed at the far end corrects the jump and bounds its length.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tngraph.couplings.clock.turns import Machine
from tngraph.errors import DesignError

Cycle = Callable[[Machine, bool], object]
"""Runs one cycle in place. With False, measured neurons keep their last readings."""

_TOLERANCE = 2e-5  # on the correction, relative; the corrected jump is far better
_ENTROPY_TOLERANCE = 5e-4
_NUDGE = 1e-5
_SHORTEST_JUMP = 8
_MOST_JUMPS = 50_000


def skip_cycles(cycle: Cycle, machine: Machine, cycles: int, length: float = 1.0) -> None:
    """`length` is the first jump to try."""
    count = machine.temperatures.shape[1]
    done, ceiling = 0, np.inf
    for _ in range(_MOST_JUMPS):
        if min(length, cycles - done) < _SHORTEST_JUMP or cycles <= 4 * count:
            for _ in range(plain := min(_SHORTEST_JUMP, cycles - done)):
                cycle(machine, True)
            done, length, ceiling = done + plain, max(2 * length, _SHORTEST_JUMP), np.inf
        else:
            jump, length, ceiling = _jump(cycle, machine, length, ceiling, done, cycles - done)
            done += jump
        if done == cycles:
            return
    raise DesignError(f"the integration of the layers over their cycles failed at cycle {done:.3g}")


def _jump(
    cycle: Cycle, machine: Machine, length: float, ceiling: float, done: int, left: int
) -> tuple[int, float, float]:
    """Jump if that is accurate. Returns the cycles done, and the next length and ceiling."""
    start = machine.temperatures
    count = start.shape[1]
    produced, passed = slice(count, 2 * count), slice(2 * count, None)
    change, baths = _trial(cycle, machine, start[:, None], True)
    held = replace(machine, baths=baths)
    nudges = _NUDGE * start[:, None] * np.eye(count)
    nudged, _ = _trial(cycle, held, start[:, None] + nudges, False)
    slopes = ((nudged - change) / (_NUDGE * start[:, :, None])).swapaxes(1, 2)
    change = change[:, 0]
    while (jump := min(int(length), left)) >= _SHORTEST_JUMP:
        with np.errstate(all="ignore"):
            moved = _accumulate(slopes, change, jump, 0)
        error = np.inf
        if (np.abs(moved[:, :count]) < 0.3 * start).all() and np.isfinite(moved).all():
            end = (start + moved[:, :count])[:, None]
            missed = (
                _trial(cycle, held, end, False)[0][:, 0]
                - change
                - (slopes @ moved[:, :count, None])[..., 0]
            )
            correction = _accumulate(slopes, missed, jump, 2)
            moved += correction
            entropy = np.abs(correction[:, produced]).sum(axis=1) / (
                np.abs(machine.entropy).sum(axis=1)
                + np.abs(moved[:, produced]).sum(axis=1)
                + 1e-300
            )
            error = max(
                np.abs(correction[:, :count] / start).max() / _TOLERANCE,
                entropy.max() / _ENTROPY_TOLERANCE,
            )
        growth = float(np.clip(0.85 * max(error, 1e-12) ** (-1 / 3), 0.1, 1e3))
        if not error <= 1:
            length = jump * min(growth, 0.7)
            continue
        # A reading that changes is a switch: close in on it, and never jump far across it.
        if jump > _TOLERANCE * done and not _reads_alike(cycle, held, start + moved[:, :count]):
            length, ceiling = jump / 4, jump
            continue
        start += moved[:, :count]
        machine.entropy[:] += np.maximum(moved[:, produced], 0)
        machine.quanta[:] += moved[:, passed].reshape(machine.quanta.shape)
        ceiling = ceiling - jump if ceiling > jump else np.inf
        length = jump * (growth**2 if growth > 2 else growth)
        return jump, min(length, max(ceiling / 2, _TOLERANCE * done)), ceiling
    return 0, 0.0, np.inf


def _reads_alike(cycle: Cycle, machine: Machine, temperatures: np.ndarray) -> bool:
    _, baths = _trial(cycle, machine, temperatures[:, None], True)
    return np.array_equal(baths, machine.baths, equal_nan=True)


def _trial(
    cycle: Cycle, machine: Machine, temperatures: np.ndarray, measure: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Changes of temperature, entropy and quanta in a cycle from (patterns, trials) states."""
    rows, trials, count = temperatures.shape
    baths, offsets = (np.repeat(each, trials, axis=0) for each in (machine.baths, machine.offsets))
    starts = temperatures.reshape(-1, count).copy()
    batch = Machine.at(baths, offsets, starts, machine.quanta.shape[2])
    if machine.forcing is not None:
        batch = replace(batch, forcing=np.repeat(machine.forcing, trials, axis=0))
    cycle(batch, measure)
    booked = [batch.changes, batch.entropy, batch.quanta.reshape(rows * trials, -1)]
    return np.hstack(booked).reshape(rows, trials, -1), batch.baths


def _accumulate(slopes: np.ndarray, force: np.ndarray, cycles: int, degree: int) -> np.ndarray:
    """Where z ← z + slopes·z + force·(j/cycles)^degree leads from 0, for j below `cycles`.

    Powers are kept as their excess over the identity, so a change of 1e-30 a cycle survives.
    """
    rows, size, count = slopes.shape
    active = count + 3  # the temperatures, then 1, j/cycles and its square; the rest drives nothing
    step = np.zeros((rows, size + 3, active))
    kept = np.r_[:count, active : size + 3]
    step[:, kept, :count] = slopes
    step[:, kept, count + degree] = force
    step[:, count + 1, count] = 1 / cycles
    step[:, count + 2, count : count + 2] = (1 / cycles) ** 2, 2 / cycles
    power = step
    for bit in bin(cycles)[3:]:
        power = 2 * power + power @ power[:, :active]
        if bit == "1":
            power = power + step + power @ step[:, :active]
    return power[:, kept, count]
