"""Machines that are built from their gaps, with no compiler."""

import json
import math
from dataclasses import replace

import pytest

import tngraph as tn
from tests.support import error_of

TECH = tn.load_technology()
PARTS = {"h": [0, 1], "epsilon": [3, 2], "beta_0": 1.5, "epsilon_z": 1, "mu": 1e-3}
PARTS |= {"capacity": 100, "run_time": 2e7}
FRIDGE = tn.Neuron(technology=TECH, name="y", inputs=["a"], **PARTS)
SECOND = replace(FRIDGE, name="z", inputs=["y"])


def wired(*neurons, outputs=("z",), **more):
    ports = {"inputs": ["a"], "outputs": outputs}
    return tn.Netlist(name="two", technology=TECH, neurons=neurons, **ports, **more)


def test_a_refrigerator_reaches_its_virtual_temperature():
    assert (FRIDGE.modulator, FRIDGE.measured) == (None, True)
    found = tn.simulate(wired(FRIDGE, outputs=["y"]), beta={"a": 1.2})
    assert found.beta["y"] == pytest.approx(3 * 1.5 - 2 * 1.2, rel=1e-6)


def test_layers_follow_the_wiring_in_any_order_unless_they_are_given():
    assert [each.layer for each in wired(SECOND, FRIDGE).neurons] == [2, 1]
    assert [each.layer for each in wired(SECOND, replace(FRIDGE, layer=4)).neurons] == [5, 4]
    assert "earlier layers" in error_of(wired, replace(SECOND, layer=1), FRIDGE).hint
    assert "autonomous" in error_of(wired, SECOND, replace(FRIDGE, inputs=["z"])).hint


def test_outputs_may_be_a_dict():
    netlist = wired(FRIDGE, SECOND, outputs={"same": "z", "opposite": "y", "on": 1})
    assert tn.simulate(netlist, {"a": 0}).outputs == {"same": 0, "opposite": 1, "on": 1}


def test_each_coupling_takes_one_keyword():
    assert wired(FRIDGE, SECOND).coupling == "measure"
    assert wired(replace(FRIDGE, measured=False), SECOND).coupling == "clock"
    always_on = wired(FRIDGE, SECOND, autonomous_time=1e8)
    found = tn.simulate(always_on, beta={"a": 1.4})
    assert always_on.coupling == "autonomous"
    assert found.beta["z"] == pytest.approx(4.5 - 2 * (4.5 - 2 * 1.4), rel=1e-3)


def test_a_modulator_needs_its_bath():
    stated = {"technology": TECH, "name": "y", "inputs": ["a"], "mu_prime": 1e-3}
    assert "`beta_r` is missing" in error_of(lambda: tn.Neuron(**stated, **PARTS)).message


@pytest.mark.parametrize("more", [{}, {"coupling": "autonomous", "time": 1e8}])
def test_a_file_may_leave_out_the_same_keys(more, saved):
    neurons = [{"name": "z", "inputs": ["y"]} | PARTS, {"name": "y", "inputs": ["a"]} | PARTS]
    stated = {"format": "tngraph-netlist", "version": 3, "name": "two", "inputs": ["a"]}
    stated |= {"technology": TECH.stated(), "outputs": ["z"], "neurons": neurons} | more
    netlist = tn.load_netlist(saved("two.json", json.dumps(stated)))
    assert netlist == wired(SECOND, FRIDGE, autonomous_time=more.get("time"))
    assert tn.load_netlist(saved("again.json", netlist.to_json())) == netlist


def test_a_file_that_has_lost_its_mu_prime_does_not_lose_its_modulator(saved):
    text = wired(replace(FRIDGE, mu_prime=0.25, beta_r=1.2), outputs=["y"]).to_json()
    path = saved("lost.json", text.replace('"mu_prime": 0.25, ', ""))
    assert "needs a `mu_prime`" in error_of(tn.load_netlist, path).message


def test_a_neuron_is_drawn_with_the_rates_of_each_qubit():
    device = tn.load_technology(kelvin=0.1)
    megahertz, microsecond = 2e6 * math.pi * device.units.seconds, 1e-6 / device.units.seconds
    own = {"gamma": [10 * megahertz, 4 * megahertz], "loss": [0, 0, 1 / (20 * microsecond)]}
    dot = tn.draw(replace(SECOND, technology=device, chi=2 * megahertz, **own)).dot
    shown = ["γ = 2π × 10 MHz", "γ = 2π × 4 MHz", "χ = 2π × 2 MHz", "lives 20 µs"]
    assert [each for each in shown if each not in dot] == []
    assert "modulator" not in dot
