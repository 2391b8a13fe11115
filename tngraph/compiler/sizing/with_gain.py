"""Sizing a network of neurons with gain, under a clock or always on, to meet its error."""

import math
from dataclasses import replace

from tngraph.compiler.fitting import limit_cure
from tngraph.compiler.network import Network
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.buffering import CrampedError, Heaters, Sizer
from tngraph.compiler.sizing.period import with_period
from tngraph.compiler.sizing.problem import rounded
from tngraph.couplings.autonomous.bands import LEFT_TO_SETTLE
from tngraph.couplings.autonomous.timing import needed_time
from tngraph.couplings.table import coupling_of
from tngraph.errors import DesignError
from tngraph.netlist.behaviour import behaviours
from tngraph.netlist.model import Netlist
from tngraph.physics.noise.law import score_needed
from tngraph.progress import Progress

_ATTEMPTS = 12
_TO_JITTER = 0.1  # of the error


def size_with_gain(network: Network, options: Options, progress: Progress) -> Netlist:
    # Always on, noise has the whole of a path's time in which to strike.
    exposure = 40.0 * max((n.layer for n in network.nodes), default=1) ** 1.1
    chances = max(len(network.nodes), 1) * (exposure if options.coupling == "autonomous" else 1)
    score = score_needed(min(options.error / chances, 0.01))
    if options.coupling == "autonomous":  # its generous delays leave hardly anything to settle
        score *= 1 - LEFT_TO_SETTLE / 3
    heaters: Heaters = {}
    for attempt in range(_ATTEMPTS):
        progress("sizing", attempt, attempt + 1)
        try:
            netlist = Sizer(network, options, score, heaters).netlist()
        except CrampedError as error:
            raise DesignError(
                error.message, error.location, _cure(network, options, score)
            ) from None
        if netlist.has_loop:
            netlist = with_period(netlist, _TO_JITTER * options.error)
        elif options.coupling == "autonomous":
            netlist = _with_time(netlist)
        margins = coupling_of(netlist).margins(netlist, behaviours(netlist))
        bound = math.fsum(each.error for each in margins or ())
        drained = options.technology.is_lossy and any(each.beta < 0 for each in margins or ())
        if drained or bound <= options.error:
            break
        wanted, reached = (score_needed(min(p / chances, 0.1)) for p in (options.error, bound))
        score *= 1.015 * max(wanted / reached, 1.02)
    return netlist


def _with_time(netlist: Netlist) -> Netlist:
    time = rounded(needed_time(netlist), 3, math.ceil)
    opened = tuple(replace(neuron, run_time=time) for neuron in netlist.neurons)
    return replace(netlist, neurons=opened, autonomous_time=time)


def _cure(network: Network, options: Options, score: float) -> str:
    """The nearest value of each limit at which the whole network fits."""
    technology, cures = options.technology, []
    heaters: Heaters = {}
    free = replace(technology, max_gap=None, beta_min=None)
    for name, factor, way in (("max_gap", 1.15, math.ceil), ("beta_min", 1 / 1.15, math.floor)):
        value = stated = getattr(technology, name)
        while value:
            try:
                Sizer(
                    network, replace(options, tech=replace(free, **{name: value})), score, heaters
                )
                break
            except CrampedError:
                value = rounded(value * factor, 2, way)
        if value != stated:
            cures.append(limit_cure(name, value or 0.0, technology))
    return " and ".join(cures)
