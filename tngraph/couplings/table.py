"""Every coupling, by the name in `Netlist.coupling`."""

from types import MappingProxyType

from tngraph.couplings.autonomous import Autonomous
from tngraph.couplings.clock import Clock
from tngraph.couplings.interface import Conditions, Coupling, Engine
from tngraph.couplings.measure import Measurement
from tngraph.netlist.model import Netlist
from tngraph.physics.technology import Technology

COUPLINGS = MappingProxyType(
    {"measure": Measurement(), "clock": Clock(), "autonomous": Autonomous()}
)


def coupling_of(netlist: Netlist) -> Coupling:
    return coupling_for(netlist.coupling, netlist.technology)


def coupling_for(name: str, technology: Technology) -> Coupling:
    if not COUPLINGS[name].offers_rails:
        technology.refuse_if_general(f"--coupling {name}", "only --coupling measure can")
    return COUPLINGS[name]


def engine_for(netlist: Netlist, conditions: Conditions) -> Engine:
    coupling = coupling_of(netlist)
    if conditions.no_clock and coupling.takes_turns:  # its layers become one long turn of a clock
        coupling = COUPLINGS["clock"]
    return coupling.engine(netlist, conditions)
