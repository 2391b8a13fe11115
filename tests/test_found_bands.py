"""Proofs with bands that are found, and machines whose inner levels lie far from the rails."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import tngraph as tn
from tests.support import EXAMPLES, circuit, edited, error_of, example, reference, wide_adder
from tngraph.couplings.holding import COLD, Hold, Situation
from tngraph.couplings.loads import Load
from tngraph.physics.machine.bands import Bands, Signal, cases_of
from tngraph.physics.machine.validity import validity_doubt

DOTS = {"tech": EXAMPLES / "dots.toml", "coupling": "autonomous", "error": 1e-3}


@cache
def on_the_dots(name):
    return tn.compile(example(name), **DOTS)


def seconds(netlist):
    return netlist.time * netlist.technology.units.seconds


def without_hints(netlist):
    return replace(netlist, neurons=[replace(each, bands=None) for each in netlist.neurons])


def test_the_reference_on_the_dots_is_proved():
    found = tn.check(reference("version3/full_adder_dots"), example("full_adder"))
    assert (found.faults, found.proof.status, found.error_bound < 1e-2) == ([], "proved", True)


def test_a_time_that_is_too_short_is_told_one_that_does():
    netlist = reference("version3/full_adder_dots")
    (fault,) = tn.check(replace(netlist, autonomous_time=netlist.time / 20)).faults[:1]
    advised = float(re.search(r"`time` of ([\d.e+]+)", fault.detail)[1])
    assert (fault.kind, advised < 2 * netlist.time) == ("too little time", True)
    assert tn.check(replace(netlist, autonomous_time=advised)).ok


def test_the_full_adder_runs_on_the_dots():
    netlist = on_the_dots("full_adder")
    assert (seconds(netlist) < 1, validity_doubt(netlist.neurons)) == (True, None)
    assert tn.simulate(netlist, noise=True, shots=3).ok
    for each in (netlist, without_hints(netlist)):
        found = tn.check(each)
        assert (found.ok, found.proof.status, found.error_bound < 3e-3) == (True, "proved", True)


def test_the_counter_runs_on_the_dots():
    netlist = on_the_dots("counter")
    result = tn.simulate(netlist, {"enable": 1}, ticks=5, noise=True)
    assert (seconds(netlist) < 5, result.outputs["q"].tolist()) == (True, list(range(5)))


def test_the_processor_runs_on_the_dots():
    netlist = on_the_dots("processor")
    result = tn.simulate(netlist, ticks=14, noise=True)
    assert (seconds(netlist) < 20, result.outputs["b"][4::3].tolist()) == (True, [1, 1, 2, 3])


@pytest.mark.parametrize("change", [{"leak": "1e-17 W/K"}, {"t_min": "50 mK"}, {"chi": "30 MHz"}])
def test_the_full_adder_runs_on_other_dots(change):
    netlist = tn.compile(example("full_adder"), **DOTS, **change)
    assert (seconds(netlist) < 1, tn.simulate(netlist, noise=True).ok) == (True, True)


def test_a_lane_far_beyond_its_read_levels_is_cut_off_and_says_so():
    netlist = tn.compile(circuit("y = reg(~y)", ""), coupling="autonomous")
    ax = tn.plot_waveform(tn.simulate(netlist, ticks=2), signals="y")
    heights = ax.lines[0].get_ydata()
    assert ("cut off" in ax.get_xlabel(), heights.min() < -0.3, heights.max()) == (
        True,
        True,
        pytest.approx(0.46),
    )


def test_bands_are_saved_and_checked(saved):
    netlist = on_the_dots("full_adder")
    assert tn.load_netlist(saved("n.json", netlist.to_json())) == netlist
    name = netlist.neurons[0].name
    assert "four rising" in error_of(edited, netlist, name, bands=[1, 3, 2, None]).message
    assert edited(netlist, name, bands=[0.1, 1, 2, None]).proof.status == "undecided"


def test_a_clocked_netlist_with_no_tolerances_gets_a_bound_only_if_it_works():
    tapered, untapered = (tn.check(reference(f"xor_clock_{k}")) for k in ("tapered", "untapered"))
    assert (tapered.ok, tapered.error_bound < 1e-6) == (True, True)
    assert (untapered.ok, untapered.error_bound) == (False, None)


def test_clocked_neurons_with_gain_are_proved_without_their_hints():
    source = circuit("x = nor(a, b); y = ~x")
    netlist = tn.compile(source, strategy="direct", family="amplifying", coupling="clock")
    assert tn.check(without_hints(netlist)).error_bound < 1e-5


@pytest.mark.parametrize("capacity", [100, 200])
def test_the_chances_of_an_edge_lie_above_those_of_a_chain_of_energies(capacity):
    """The heater's quantum is ten of the modulator's, so the energies form one ladder."""
    technology = tn.load_technology("paper")
    neuron = tn.Neuron(
        technology=technology, name="y", inputs=["a"], h=[0, 1], epsilon=[9, 4], beta_0=0.7,
        epsilon_z=5, epsilon_m=0.5, mu=1e-5, mu_prime=4e-4, beta_r=4, capacity=capacity, run_time=0,
    )  # fmt: skip
    rails, bands = Signal.of_rails(technology), Bands(0.1, 0.6, 1.7, np.inf)
    situation = Situation(neuron, cases_of(neuron, [rails], 0.0), [rails.bands], Load())
    hold, action = Hold(situation, bands, (0.0, 2.0)), 4.0
    energies = 0.5 * np.arange(1, 6 * capacity)
    generator = np.zeros((len(energies),) * 2)
    for rungs, rate, excited in (
        (10, 1e-5, 1 / (1 + np.exp(2.3))),
        (1, 4e-4, 1 / (1 + np.exp(2))),
    ):
        low = np.arange(len(energies) - rungs)
        filled = 1 / (1 + np.exp(capacity * np.log(energies[low + rungs] / energies[low])))
        generator[low + rungs, low] += rate * excited * (1 - filled)
        generator[low, low + rungs] += rate * (1 - excited) * filled
    generator -= np.diag(generator.sum(axis=0))
    delay, inside = hold.delay(1, action), energies <= capacity / bands.cold
    state = expm(generator * delay)[:, np.searchsorted(energies, 2 * capacity)]
    kept = expm(generator[np.ix_(inside, inside)] * delay) @ state[inside]
    true, stated = 1 - kept.sum(), hold.errors(action, delay)[COLD]
    assert true < stated < 500 * true


@pytest.mark.parametrize("shrunk", [3, 5, 8])
def test_the_bound_lies_above_sampled_failures(shrunk):
    netlist = tn.compile(example("not"), coupling="autonomous")
    small = edited(netlist, "y", capacity=netlist.neuron().capacity / shrunk, bands=None)
    found = tn.simulate(small, noise=True, shots=8000, summary=True)
    sampled = found.failed / found.evaluations
    assert sampled < tn.check(small).error_bound < 100 * sampled


def test_a_search_that_finds_no_bands_lists_no_faults():
    """An input's converter with a tenth of the capacity cannot bear its consumers' dips."""
    netlist = wide_adder(1)
    weak = [replace(n, capacity=600.0) if n.fanin == 1 else n for n in netlist.neurons]
    with pytest.warns(tn.TngraphWarning, match="no bands were found"):
        found = tn.check(replace(netlist, neurons=weak))
    assert (found.faults, found.error_bound, found.simulated > 0) == ([], None, True)
