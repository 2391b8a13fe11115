"""Proofs for reservoirs that can heat without end, and then take heat back from their inputs."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags
from scipy.sparse.linalg import expm_multiply

import tngraph as tn
from tests.support import reference, wide_adder
from tngraph.couplings.autonomous.timing import timing_of
from tngraph.couplings.holding import Hold, Situation
from tngraph.couplings.loads import Load
from tngraph.physics.machine.bands import Bands, Signal, cases_of


@cache
def one_bit():
    return wide_adder(1, autonomous_time=1e9)


def advised_time(netlist):
    (fault,) = tn.check(netlist).faults
    assert fault.kind == "too little time"
    return float(re.search(r"`time` of ([\d.e+]+)", fault.detail)[1])


def test_the_reference_adder_is_proved_in_the_time_that_is_named():
    netlist = reference("version3/adder_wide_levels")
    longer = replace(netlist, autonomous_time=advised_time(netlist))
    source = tn.parse("""
        circuit adder(a[8], b[8], cin) -> (s[8], cout) {
            wire c[9]
            c[0] = cin
            for i in 0..8 {
                s[i] = a[i] ^ b[i] ^ c[i]
                c[i + 1] = maj(a[i], b[i], c[i])
            }
            cout = c[8]
        }""")
    with pytest.warns(tn.TngraphWarning, match="start only"):
        found = tn.check(longer, source)
    assert (found.faults, found.proof.status, found.error_bound < 0.03) == ([], "proved", True)
    assert longer.time < 10 * netlist.time


def test_one_bit_of_it_is_proved_with_dips_on_its_inputs_alone():
    with pytest.warns(tn.TngraphWarning, match="start only"):
        found = tn.check(one_bit())
    dipping = {k for k, hold in timing_of(one_bit()).holds.items() if hold.situation.dips}
    assert (found.faults, found.error_bound < 1e-2) == ([], True)
    assert dipping == {"not_a[0]", "not_b[0]", "not_cin"}


def test_simulated_signals_are_in_their_bands_once_the_proof_says_so():
    netlist, timing = one_bit(), timing_of(one_bit())
    ready = timing.ready(1.0)
    for pattern in range(8):
        trace = tn.transient(netlist, {k: pattern >> i & 1 for i, k in enumerate(netlist.inputs)})
        for name, hold in timing.holds.items():
            bit = int(trace.beta[name][-1] >= hold.bands.cold)
            low, high = hold.bands.by_bit[bit]
            late = trace.beta[name][trace.time >= ready[name][bit]]
            assert low <= late.min() <= late.max() <= high, (pattern, name)


@pytest.mark.parametrize("switches", [[0.999], [0.2, 0.23, 0.9], [0.5, 0.56, 0.6, 0.62, 0.7]])
def test_consumers_that_switch_as_they_like_take_no_more_than_the_dip(switches):
    """A converter and its two consumers, under their worst loads, integrated apart."""
    netlist, timing, takers = one_bit(), timing_of(one_bit()), ("bit0_1", "bit0_2")
    source, nor = netlist.neuron("not_a[0]"), netlist.neuron("bit0_1")
    lighter, depth, _ = timing.holds[source.name].situation.dips
    loads = np.array([timing.holds[name].situation.load.heating for name in takers])

    def change(_, state, other):
        """T of the converter, of its consumers, and of a converter under the lighter load."""
        own = tn.respond(source, [2.0], time=0, start=1 / state[[0, 3]]).heat_currents[:, -1]
        heat = tn.respond(nor, [1 / state[0], other], time=0, start=1 / state[1:3]).heat_currents
        first, last = np.add(own, [heat[:, 1].sum(), -lighter.cooling]) / source.capacity
        return [first, *(heat[:, -1] + loads) / nor.capacity, last]

    deadline = min(timing.deadlines[name] for name in takers)
    state, gaps = 1 / 1.5 + np.array([0, 0, 0, depth]), []
    ends = deadline * np.array([0, *switches, 1.3])
    for turn in range(len(ends) - 1):
        other = 1e-4 if turn % 2 else 30.0
        run = solve_ivp(change, ends[turn : turn + 2], state, "LSODA", args=(other,), rtol=1e-4)
        state, gaps = run.y[:, -1], [*gaps, *(run.y[3] - run.y[0])]
        assert (run.y[1] <= [timing.holds[takers[0]].warmest_by(t, 0) for t in run.t]).all()
    assert max(gaps) <= depth * (1 + 1e-9)
    assert (gaps - np.minimum.accumulate(gaps)).max() > 0.05 * depth  # so it does dip


def test_a_reservoir_is_seldom_warmer_than_its_bound():
    """Against the chain of its energies, for a heater with a load too weak to hold it."""
    technology = tn.load_technology("paper")
    neuron = tn.Neuron(
        technology=technology, name="y", inputs=["a"], h=[0, 1], epsilon=[9, 4], beta_0=0.1,
        epsilon_z=5, epsilon_m=5, mu=1e-7, mu_prime=0, beta_r=4, capacity=50, run_time=0,
    )  # fmt: skip
    rails, bands = Signal.of_rails(technology), Bands(0.0, 0.6, 1.7, np.inf)
    situation = Situation(neuron, cases_of(neuron, [rails], 0.0), [rails.bands], Load())
    time, action, excited = 100 / neuron.mu, 5.0, 1 / (1 + np.exp(0.9 - 8))
    energies = 50 / 1.5 + 5 * np.arange(200)
    filled = 1 / (1 + np.exp(50 * np.log(energies[1:] / energies[:-1])))
    up, down = excited * (1 - filled), (1 - excited) * filled
    generator = diags([up, -np.append(up, 0) - np.append(0, down), down], [-1, 0, 1]).tocsc()
    chances = expm_multiply(generator * 100, np.eye(200)[0])
    bound, mean = 50 * Hold(situation, bands).warmest_by(time, action), chances @ energies
    assert chances[energies > bound].sum() < np.exp(-action)
    assert chances[energies > (mean + 3 * mean + bound) / 5].sum() > np.exp(-action)
