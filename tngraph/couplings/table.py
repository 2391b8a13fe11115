"""Every coupling, by the name in `Netlist.coupling`."""

from types import MappingProxyType

from tngraph.couplings.clock import Clock
from tngraph.couplings.interface import Conditions, Coupling, Engine
from tngraph.couplings.measure import Measurement
from tngraph.netlist.model import Netlist

COUPLINGS = MappingProxyType({"measure": Measurement(), "clock": Clock()})


def coupling_of(netlist: Netlist) -> Coupling:
    return COUPLINGS[netlist.coupling]


def engine_for(netlist: Netlist, conditions: Conditions) -> Engine:
    # Layers that are wired together are one long turn of a clock.
    coupling = COUPLINGS["clock"] if conditions.no_clock else coupling_of(netlist)
    return coupling.engine(netlist, conditions)
