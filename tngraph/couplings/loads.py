"""What consumers can do to the finite reservoir that they read."""

from dataclasses import dataclass

from tngraph.netlist.model import Netlist


@dataclass(frozen=True)
class Load:
    """The most heat that they bring and take, and its variance: in a cycle or a unit of time."""

    heating: float = 0.0
    cooling: float = 0.0
    variance: float = 0.0

    @property
    def heat(self) -> float:
        return max(self.heating, self.cooling)

    def with_consumer(self, gap: float, leaving: float, entering: float, jumps: float) -> "Load":
        """One more, of this signed gap. At most so many quanta leave and enter its reservoir."""
        heating, cooling = (leaving, entering) if gap > 0 else (entering, leaving)
        return Load(
            self.heating + abs(gap) * heating,
            self.cooling + abs(gap) * cooling,
            self.variance + gap**2 * jumps,
        )


def felt_neurons(netlist: Netlist) -> set[str]:
    """Those whose reservoir some consumer touches."""
    finite = {neuron.name for neuron in netlist.neurons if not neuron.measured}
    return {source for neuron in netlist.neurons for source in neuron.inputs if source in finite}
