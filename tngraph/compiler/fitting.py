"""Where no design is found: the nearest device that does compile, and other families that do."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from tngraph.circuit.gate import NOR, NOT, Threshold
from tngraph.compiler.choosing import Chooser, is_ideal, other_gates, simplest
from tngraph.compiler.easing import Lever, advice, eased, levers_of
from tngraph.compiler.families.table import FAMILIES, family_of
from tngraph.compiler.options import Options
from tngraph.compiler.registers import RINGS, with_flip_flops
from tngraph.compiler.sizing.gain.scheduling import has_cells
from tngraph.couplings.table import COUPLINGS
from tngraph.errors import DesignError

Steps = dict[Lever, int]
"""How far each value is eased; see `Lever.value`."""
Trial = Callable[[Options], bool]

_STRIDES = 2, 6, 20, 60, 180, 500  # in steps, of which twenty make a factor of ten
_LIMITS_LAG = 3  # a design hangs far more on a limit than on a loss
# So many trials are made in any case, of a whole network or of its kinds; more, while time is left.
_SURE_TRIALS, _SURE_SCREENS = 12, 50
_SECONDS = 16.0


def refusal(chooser: Chooser, compiles: Trial, options: Options) -> DesignError:
    """Every value and family that it names has passed `compiles`, on the circuit itself."""
    stated, failure = options.technology, chooser.failure(options)
    if is_ideal(stated):
        return failure
    search = _Search(options)
    steps: Steps | None = dict.fromkeys(levers_of(stated), 0)
    for screen in _screens(chooser, options):
        steps = steps and search.nearest(screen, steps)
    is_screened = COUPLINGS[options.coupling].offers_rails
    steps = steps and (search.working if is_screened else search.nearest)(compiles, steps)
    hints = [f"it compiles if you {advice(stated, steps)}"] if steps else []
    if other := next(_others(compiles, options), None):
        hints.append(f"on the device as it is, it compiles with {other}")
    if not steps and failure.hint:  # something other than the device is in the way
        return DesignError(failure.message, failure.location, "; ".join([failure.hint, *hints]))
    message = f"no design found for --family {options.family} on this device"
    if not steps and levers_of(stated):
        message += ", nor with far smaller losses and wider limits"
    return DesignError(message, hint="; ".join(hints))


def _screens(chooser: Chooser, options: Options) -> Iterator[Trial]:
    """Trials that are quicker than a compile, from the roughest on."""
    network = chooser.network(simplest(options))
    if not COUPLINGS[options.coupling].offers_rails:
        if chooser.registers and not COUPLINGS[options.coupling].takes_turns:
            network = with_flip_flops(network, chooser.registers, RINGS[0])
        if family_of(options).has_gain and any(node.layer > 1 for node in network.nodes):
            yield partial(has_cells, network)
        return
    kinds = sorted(
        {node.function for node in network.nodes}, key=lambda f: (len(f.weights), str(f))
    )
    yield lambda tried: all(_has_design(kind, tried) for kind in kinds)
    if other_gates(options) and NOR in kinds:
        gates = [NOR, *other_gates(options)]

        def has_a_gate(tried: Options) -> bool:
            if found := next((gate for gate in gates if _has_design(gate, tried)), None):
                gates.sort(key=lambda gate: gate != found)
            return found is not None

        yield lambda tried: _has_design(NOT, tried) and has_a_gate(tried)


def _has_design(function: Threshold, options: Options) -> bool:
    try:
        return family_of(options).tuner_on_rails(function, options.technology).has_design()
    except DesignError:
        return False


def _others(compiles: Trial, options: Options) -> Iterator[str]:
    """The flags of other machines that suit the stated device: with this coupling, or measured."""
    same = replace(options, clock_plan="single-pass")
    for base in dict.fromkeys((same, replace(same, coupling="measure", measure_every=None))):
        for name in ("bare", "amplifying", "paper"):
            other = replace(base, family=name)
            is_new = (name, other.coupling) != (options.family, options.coupling)
            if is_new and other.coupling in FAMILIES[name].couplings and compiles(other):
                flags = f"--family {name}"
                if other.coupling != options.coupling:
                    flags += f" --coupling {other.coupling}"
                yield flags + (" and no --clock-plan" if same != options else "")


class _Search:
    """It takes a device that is easier in every value to be no harder to design for."""

    def __init__(self, options: Options) -> None:
        self._options, self._trials = options, 0
        self._sure = _SURE_SCREENS if COUPLINGS[options.coupling].offers_rails else _SURE_TRIALS
        self._deadline = time.process_time() + _SECONDS

    def nearest(self, trial: Trial, guess: Steps) -> Steps | None:
        """Steps that pass, of which none can be one fewer. It starts from a guess at them."""
        if (best := self.working(trial, guess)) is None:
            return None
        failed = dict.fromkeys(best, -1)  # for each, with the others as they are in `best`
        hunches = {lever: [guess[lever], guess[lever] - 1, 0] for lever in best}
        while self._may_go_on():
            unsure = [lever for lever in best if best[lever] - failed[lever] > 1]
            if not unsure:
                break
            for lever in unsure:
                hunches[lever] = [k for k in hunches[lever] if failed[lever] < k < best[lever]]
            lever = max(unsure, key=lambda k: math.inf if hunches[k] else best[k] - failed[k])
            step = (hunches[lever] or [(failed[lever] + best[lever]) // 2])[0]
            if self._passes(trial, best | {lever: step}):
                best[lever] = step
            else:
                failed[lever] = step
        return best

    def working(self, trial: Trial, guess: Steps) -> Steps | None:
        """The guess if it passes, or else one that is eased ever further in all values."""
        for stride in (0, *_STRIDES) if any(guess.values()) else _STRIDES[1:]:
            more = {lever: math.ceil(stride / _LIMITS_LAG**lever.is_limit) for lever in guess}
            if self._passes(trial, steps := {lever: guess[lever] + more[lever] for lever in guess}):
                return steps
        return None

    def _passes(self, trial: Trial, steps: Steps) -> bool:
        self._trials += 1
        options = self._options
        return trial(replace(options, tech=eased(options.technology, steps)))

    def _may_go_on(self) -> bool:
        return self._trials < self._sure or time.process_time() < self._deadline
