"""Fitting a design to a device's losses and limits, or else finding what is in the way."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tngraph.compiler.options import Options
from tngraph.compiler.sizing.problem import fits_limits, rounded
from tngraph.couplings.inspection import BEYOND_LIMITS, inspect, limit_as_written
from tngraph.errors import DesignError
from tngraph.netlist.model import Netlist
from tngraph.physics.technology.model import LIMITS, Technology

Attempt = Callable[[Options], Netlist]

_CLOSE_ENOUGH = 2.0  # between a loss that works and one that does not
_TO_SPARE = 1.25


def fitted(attempt: Attempt, options: Options) -> Netlist:
    """The netlist that these options give, or one of narrower neurons if only that suits."""
    technology = options.technology
    if not (technology.is_general or technology.has_limits):
        return attempt(options)
    try:
        first: Netlist | DesignError = attempt(options)
    except DesignError as error:
        first = error
    if isinstance(first, Netlist) and suits_device(first, options):
        return first
    for simpler in _simpler(options):
        if netlist := _working(attempt, simpler):
            return netlist
    if technology.is_lossy and (obstacle := _losses_in_the_way(attempt, options)):
        raise obstacle
    if isinstance(first, DesignError):
        raise first
    faults = inspect(first).faults
    if beyond := [fault for fault in faults if fault.kind == BEYOND_LIMITS]:
        raise DesignError(
            f"the neuron `{beyond[0].neuron}` does not fit the technology: {beyond[0].detail}",
            hint=" and ".join(_limits_needed(first, technology)),
        )
    reason = faults[0] if faults else "it misses --error"
    raise DesignError(
        f"--family {options.family} found no design for these baths: {reason}",
        hint="try another --family",
    )


def suits_device(netlist: Netlist, options: Options) -> bool:
    if not all(map(fits_limits, netlist.neurons)):
        return False
    if not netlist.technology.is_general:
        return True
    physics = inspect(netlist)
    return not physics.faults and (physics.error_bound or 0) <= options.error


def _simpler(options: Options) -> Iterator[Options]:
    """A narrower neuron has smaller gaps and a fuller virtual qubit, and a NOR the fullest."""
    if options.strategy == "threshold":
        yield from (replace(options, max_fanin=n) for n in (3, 2) if n < options.mapped_fanin)
    if options.strategy == "threshold" or (options.strategy == "nor" and options.mapped_fanin > 2):
        yield replace(options, strategy="nor", max_fanin=2)


def _working(attempt: Attempt, options: Options) -> Netlist | None:
    with suppress(DesignError):
        if suits_device(netlist := attempt(options), options):
            return netlist
    return None


def _losses_in_the_way(attempt: Attempt, options: Options) -> DesignError | None:
    """Every value that it names has been compiled. None if the losses are not to blame."""
    stated = options.technology
    *_, simplest = options, *_simpler(options)

    def design(technology: Technology) -> Netlist | None:
        return _working(attempt, replace(simplest, tech=technology))

    technology, cures = stated.lossless, []
    if (netlist := design(technology)) is None:
        unlimited: dict[str, Any] = dict.fromkeys(LIMITS)
        technology = replace(technology, **unlimited)
        if not stated.has_limits or (netlist := design(technology)) is None:
            return None
        if stated.max_gap:  # with no limit at all, an absurd gap would outweigh any leak
            gap = _TO_SPARE * max(max(neuron.gaps) for neuron in netlist.neurons)
            technology = replace(technology, max_gap=max(gap, stated.max_gap))
    for key in ("loss", "leak"):
        if value := getattr(stated, key):
            if (found := _most_borne(design, technology, key, value)) is None:
                return None
            netlist, technology = found, found.technology
    units = stated.units
    if technology.loss < stated.loss:
        lifetime = f"a lifetime above {units.time(1 / technology.loss, 2)}"
        cures.append(lifetime if units else f"a loss below {technology.loss:g}")
    if technology.leak < stated.leak:
        cures.append(f"a leak below {units.conductance(technology.leak, 2)}")
    if not cures:
        return None
    return DesignError(
        f"too much heat is lost: --family {options.family} needs {' and '.join(cures)}",
        hint=" and ".join(f"also {cure}" for cure in _limits_needed(netlist, stated)),
    )


def _most_borne(
    design: Callable[[Technology], Netlist | None], technology: Technology, key: str, most: float
) -> Netlist | None:
    """The design with about the largest loss or leak up to `most` that works."""

    def with_value(value: float) -> Netlist | None:
        changes: dict[str, Any] = {key: value}
        return design(replace(technology, **changes))

    low, high, step = most, most, 10.0
    while (best := with_value(low)) is None:
        if low < 1e-250:
            return None
        low, high, step = _round(technology, key, low / step), low, min(step * step, 1e16)
    while high > _CLOSE_ENOUGH * low:
        middle = _round(technology, key, math.sqrt(low) * math.sqrt(high))
        if found := with_value(middle):
            low, best = middle, found
        else:
            high = middle
    if key == "loss" and low < most:  # at its very edge it would leave no room for a leak
        return with_value(_round(technology, key, low / 2)) or best
    return best


def _round(technology: Technology, key: str, value: float) -> float:
    """To a value that two digits state exactly, in the units of the message."""
    if not (units := technology.units):
        return rounded(value, 2, math.floor)
    if key == "loss":
        return units.seconds / rounded(units.seconds / value, 2, math.ceil)
    return rounded(value * units.watts_a_kelvin, 2, math.floor) / units.watts_a_kelvin


def _limits_needed(netlist: Netlist, technology: Technology) -> list[str]:
    baths = [beta for neuron in netlist.neurons for beta in neuron.fixed_baths]
    gap = max(max(neuron.gaps) for neuron in netlist.neurons)
    needs = ("max_gap", gap, 1), ("beta_min", min(baths), -1), ("beta_max", max(baths), 1)
    return [
        limit_cure(name, needed, technology)
        for name, needed, sign in needs
        if (limit := getattr(technology, name)) is not None and sign * (needed - limit) > 0
    ]


def limit_cure(name: str, needed: float, technology: Technology) -> str:
    """What to do to a limit, in the words of the technology's file."""
    units, sign = technology.units, -1 if name == "beta_min" else 1
    key, written = limit_as_written(name, technology)
    # In SI it is rounded once more, which must not take it back past what is needed.
    value = rounded(needed * (1 + 0.006 * sign * bool(units)), 3, (math.floor, math.ceil)[sign > 0])
    rises = (sign > 0) == (key == name)
    return f"{'raise' if rises else 'lower'} `{key}` to {written(value, 3 if units else 6)}"
