"""No goal loses to another, and an easier task costs no more."""

import warnings

import numpy as np
import pytest

import tngraph as tn
from tests.support import EXAMPLES, example
from tngraph.physics.machine.validity import coupling_ratio

CIRCUITS = EXAMPLES / "superconducting.toml"
GOALS = {
    "neurons": lambda netlist: len(netlist.neurons),
    "depth": lambda netlist: netlist.depth,
    "time": lambda netlist: netlist.time,
    "entropy": lambda netlist: tn.simulate(netlist).summary.entropy,
}


def seeded_device(seed, family, better=1.0):
    """Bare neurons stand a laboratory's losses; the others get far smaller ones."""
    gamma, chi, lifetime, cold = np.random.default_rng(seed).uniform(0.7, 1.4, 4)
    longer = better * {"bare": 1, "amplifying": 100, "paper": 1e9}[family]
    return tn.load_technology(
        CIRCUITS,
        baths=("bosonic", "fermionic")[seed % 2],
        t_cold=f"{40 * cold} mK",
        gamma=f"{7 * gamma} MHz",
        chi=f"{3 * chi} MHz",
        lifetime=f"{100 * lifetime * longer} us",
        leak=f"{1e-20 / longer} W/K",
        max_gap=f"{40 * better} GHz",
    )


def assert_each_goal_wins(source, **options):
    netlists = {goal: tn.compile(source, optimize=goal, **options) for goal in GOALS}
    for goal, cost in GOALS.items():
        assert cost(netlists[goal]) <= 1.02 * min(map(cost, netlists.values())), goal
    return netlists


@pytest.mark.parametrize(("seed", "family"), [*enumerate(["bare", "bare", "amplifying", "paper"])])
def test_a_gate_on_a_seeded_device(seed, family):
    options = {"family": family, "strategy": "direct"}
    source, device = example("nor"), seeded_device(seed, family)
    netlists = assert_each_goal_wins(source, tech=device, error=1e-9, **options)
    goal = ("time", "entropy")[seed % 2]
    assert coupling_ratio(netlists[goal].neuron()) <= 0.1
    for tech, error in (device, 1e-8), (seeded_device(seed, family, better=1.3), 1e-9):
        easier = tn.compile(source, optimize=goal, tech=tech, error=error, **options)
        assert GOALS[goal](easier) <= 1.05 * GOALS[goal](netlists[goal])


@pytest.mark.parametrize("lifetime", ["100 us", "6 us"])
def test_the_superconducting_nor(lifetime):
    technology = tn.load_technology(CIRCUITS, lifetime=lifetime)
    assert_each_goal_wins(example("nor"), family="bare", tech=technology, error=1e-3)


def test_the_full_adder():
    assert_each_goal_wins(example("full_adder"), family="bare")


@pytest.mark.parametrize(
    "options",
    [
        {"coupling": "clock"},
        {"coupling": "autonomous"},
        {"coupling": "autonomous", "tech": EXAMPLES / "dots.toml", "error": 1e-3},
    ],
    ids=["clock", "autonomous", "dots"],
)
def test_neurons_that_drive_each_other(options):
    assert_each_goal_wins(example("xor"), family="amplifying", **options)


def test_a_nor_of_unequal_qubits_meets_its_error():
    technology = tn.load_technology(
        CIRCUITS,
        t_hot="120 mK",
        t_cold="40 mK",
        chi="2 MHz",
        reference={"gamma": "10 MHz", "lifetime": "80 us"},
        input=[{"gamma": "4 MHz", "lifetime": "30 us"}, {"gamma": "6 MHz", "lifetime": "50 us"}],
        output={"lifetime": "20 us"},
    )
    netlist = tn.compile(example("nor"), family="bare", tech=technology, error=1e-3)
    assert (netlist.proof.status, len(set(netlist.neuron().gammas))) == ("proved", 3)
    noisy = tn.simulate(netlist, random=40_000, noise=True).summary
    assert noisy.failed / 40_000 <= tn.check(netlist).error_bound <= 1e-3


def test_in_si_no_gap_is_below_ten_linewidths():
    technology = tn.load_technology(CIRCUITS, gamma="210 MHz", chi="30 MHz")
    with warnings.catch_warnings(action="error"):
        netlist = tn.compile(
            example("not"), family="bare", tech=technology, optimize="time", strategy="direct"
        )
    assert 0.09 < coupling_ratio(netlist.neuron()) <= 0.1
