"""Every coupling, by the name in `Netlist.coupling`."""

from types import MappingProxyType

from tngraph.couplings.autonomous.coupling import Autonomous
from tngraph.couplings.clock.coupling import Clock
from tngraph.couplings.interface import Conditions, Coupling, Engine
from tngraph.couplings.measure.coupling import Measure
from tngraph.errors import InputError
from tngraph.netlist.behaviour import check_model
from tngraph.netlist.model import Netlist

COUPLINGS = MappingProxyType({"measure": Measure(), "clock": Clock(), "autonomous": Autonomous()})


def coupling_of(netlist: Netlist) -> Coupling:
    return COUPLINGS[netlist.coupling]


def engine_for(netlist: Netlist, conditions: Conditions) -> Engine:
    coupling = coupling_of(netlist)
    check_model(netlist, conditions.model)
    if netlist.classifier and (conditions.no_clock or not coupling.offers_rails):
        raise InputError("a classifier's neurons are measured in turn; it has no other coupling")
    if conditions.no_clock and coupling.takes_turns:  # its layers become one long turn of a clock
        coupling = COUPLINGS["clock"]
    return coupling.engine(netlist, conditions)
