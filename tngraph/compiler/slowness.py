"""What to tell a user whose machine would never finish."""

from tngraph.compiler.families.table import family_of
from tngraph.compiler.options import Options
from tngraph.couplings.table import COUPLINGS
from tngraph.netlist.model import Netlist

_A_DAY = 86_400.0  # seconds
_MANY_RESETS = 1e14  # of a qubit: about a day, at one a nanosecond


def note_on_time(netlist: Netlist, options: Options) -> str | None:
    """One line, if the time is astronomical and no goal asked for that."""
    technology = netlist.technology
    units = technology.units
    longest = _A_DAY / units.seconds if units else _MANY_RESETS / technology.gamma
    if options.is_physical or netlist.time <= longest:
        return None
    flags = "--optimize time"
    if family_of(options).has_rule(options.optimize):  # the paper's neuron is the slow one
        measured = COUPLINGS[options.coupling].offers_rails
        flags += f", and more so with --family {'bare' if measured else 'amplifying'} too"
    return f"note: its time is {units.time(netlist.time, 2)}; a machine is quicker with {flags}"
