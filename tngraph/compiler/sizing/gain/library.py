"""The cells of one network. Its hardest function sets the bands, and the others are made to fit."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from tngraph.circuit.gate import NOR, NOT, Threshold
from tngraph.compiler.network import Network
from tngraph.compiler.options import Options
from tngraph.compiler.sizing.gain.cells import (
    Cell,
    CellSearch,
    Demands,
    Kind,
    Setting,
    Shape,
    Standard,
)
from tngraph.compiler.sizing.gain.heater import QUICK_START, Numbers, sure_start
from tngraph.couplings.table import COUPLINGS
from tngraph.physics.machine.bands import Bands

USUAL_READERS = 3

_TIME_WEIGHTS = {"time": 1.0, "entropy": 0.01, "neurons": 0.25, "depth": 0.25}
_READERS = (1, 2, 3, 4, 6, 9)  # and on, each half as many again
_AND_NOT = Threshold((1, -1), 0)
_TYPICAL_NEURONS, _TYPICAL_DELAYS = 30, 32
_HEAVIEST_SEARCHED = 3


def setting_for(options: Options, depth: int = 1) -> Setting:
    """For a typical network, so that all share their cells. The capacities are trimmed later."""
    action = math.log(4 * _TYPICAL_NEURONS / options.error)
    takes_turns, delays = COUPLINGS[options.coupling].takes_turns, _TYPICAL_DELAYS
    if takes_turns:  # then no capacity makes up for a longer wait
        delays = 2 ** math.ceil(math.log2(depth + 2)) if options.technology.leak else 0
    return Setting(options.technology, _TIME_WEIGHTS[options.optimize], action, delays, takes_turns)


def is_nor(function: Threshold) -> bool:
    """Then an input can never be too cold."""
    return set(function.weights) == {-1} and function.threshold == 0


def standard_for(functions: Iterable[Threshold], readers: int, setting: Setting) -> Standard | None:
    """For the functions that read inner signals, each of which has up to so many readers."""
    functions = sorted(
        set(functions), key=lambda f: (not is_nor(f), _weight(f), f.weights, f.threshold)
    )
    heaviest = 0 if is_nor(functions[-1]) else max(map(_weight, functions))
    demands = Demands(heaviest, any(w > 0 for each in functions for w in each.weights))
    most = min(readers, USUAL_READERS)
    found = (
        _standard(functions[-1], n, setting, demands) for n in dict.fromkeys([most, min(most, 2)])
    )
    return next(filter(None, found), None)


def cell_for(kind: Kind, setting: Setting, standard: Standard | None) -> Cell | None:
    """For the next larger step of readers."""
    readers = next((step for step in (0, *_READERS) if step >= kind.readers), _READERS[-1])
    while readers < kind.readers:
        readers += readers // 2
    is_read = kind.is_read or not readers
    if (
        readers
        and standard
        and standard.bands.within(Bands.read(setting.technology)) == standard.bands
    ):
        is_read = False
    return _cell(kind._replace(readers=readers, is_read=is_read), setting, standard)


def price_of(function: Threshold, options: Options) -> float:
    """Its time or entropy as the standard of a network. Only light functions are searched."""
    setting = setting_for(options)

    def cost(cell: Cell | None) -> float:
        return (
            math.inf if cell is None else cell.delay if options.optimize == "time" else cell.entropy
        )

    def as_standard(searched: Threshold) -> float:
        standard = standard_for([searched], USUAL_READERS, setting)
        return cost(standard and standard.cell)

    if (usual := standard_for([NOR], USUAL_READERS, setting)) is None:
        return math.inf
    if function == NOT:
        return cost(cell_for(Kind(NOT, (False,), USUAL_READERS, False), setting, usual))
    if is_nor(function) and _weight(function) <= _HEAVIEST_SEARCHED:
        return as_standard(function)
    # Any other needs a narrow cold band, for which all cells then pay, so the hardest gate of two
    # inputs stands for them. Their heat grows as the cube of their weight.
    lighter = Threshold((-1,) * _HEAVIEST_SEARCHED, 0) if is_nor(function) else _AND_NOT
    return as_standard(lighter) * max(_weight(function) / _weight(lighter), 1) ** 3


def estimate_of(network: Network, options: Options) -> float:
    """Of its time or entropy, from the price of each function. Buffers are left out."""
    prices = {f: price_of(f, options) for f in {node.function for node in network.nodes}}
    if options.optimize != "time":
        depth = max((node.layer for node in network.nodes), default=0)
        burning = 1 if COUPLINGS[options.coupling].takes_turns else depth
        return burning * math.fsum(prices[node.function] for node in network.nodes)
    ready: dict[str, float] = {}
    for node in network.nodes:
        ready[node.name] = prices[node.function] + max(ready.get(s, 0.0) for s in node.inputs)
    return max(ready.values(), default=0.0)


def _weight(function: Threshold) -> int:
    return sum(map(abs, function.weights))


@lru_cache(maxsize=256)
def _standard(
    function: Threshold, readers: int, setting: Setting, demands: Demands
) -> Standard | None:
    kind = Kind(function, (False,) * len(function.weights), readers, False)
    search = CellSearch(kind, setting, None, demands)
    cell = search.best(_first_starts(kind, setting, demands))
    return cell and search.standard_of(cell)


def _first_starts(
    kind: Kind, setting: Setting, demands: Demands
) -> Iterator[tuple[Numbers, Shape]]:
    technology, weight = setting.technology, demands.heaviest or _weight(kind.function)
    cold = max(1.3 * technology.read_high, 100 / (technology.max_gap or math.inf))
    cold = min(cold, (technology.beta_max or math.inf) / (1.3 if demands.heaviest else 3))
    width = 0.3 / weight if demands.heaviest else math.inf
    shape = Shape(cold, max(12.0, 4.0 * weight), width)
    hot = cold / (1 + shape.ratio)
    sure = sure_start(Bands(hot / 3, hot, cold, cold * (1 + width)), kind.readers), shape
    if not demands.heaviest:
        yield QUICK_START, shape
    yield sure


@lru_cache(maxsize=4096)
def _cell(kind: Kind, setting: Setting, standard: Standard | None) -> Cell | None:
    bands = standard.bands if standard and kind.readers else Bands.read(setting.technology)
    shape = Shape(bands.cold, bands.cold / bands.hot - 1, bands.coldest / bands.cold - 1)
    starts = [QUICK_START, sure_start(bands, kind.readers)]
    if standard and kind.readers:
        usual = standard.cell.numbers
        starts[0] = usual._replace(gain=usual.gain * max(kind.readers / USUAL_READERS, 1.0))
        starts[1] = starts[1]._replace(overshoot=usual.overshoot)
        hot, cold = setting.technology.rails
        if all(kind.on_rails) and cold * bands.hot < hot * bands.cold / 2:
            # Close rails starve a steep heater. But they bear any load, so it needs no gain.
            starts.insert(0, usual._replace(on=1.1, off=2.5, gain=4.0, fed=1.0))
    return CellSearch(kind, setting, standard).best((each, shape) for each in starts)
