"""Qubits with their own rates and losses, against QuTiP and the reference."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tngraph as tn
from tests.support import REFERENCE, expected, reference
from tngraph.physics.rates.collector import _MOST_ENUMERATED

COUNTING = json.loads((REFERENCE / "version3" / "counting.json").read_text())


def machine_of(case):
    technology = tn.load_technology("paper", **case["technology"])
    keys = ["inputs", "h", "epsilon", "epsilon_z", "mu", "beta_0", "gamma", "loss", "chi"]
    rest = {"mu_prime": 0.0, "beta_r": 1.5, "capacity": 100.0, "run_time": 1e4}
    own = {key: case[key] for key in keys}
    return tn.Neuron(technology=technology, name="y", layer=1, measured=True, **own, **rest)


@pytest.mark.parametrize("case", COUNTING)
def test_the_flux_is_the_references(case):
    found = tn.respond(machine_of(case), case["beta"], start=case["beta_z"], time=0)
    assert found.output_flux == pytest.approx(case["output_flux"], rel=1e-7)


def test_the_unequal_nor_is_the_references():
    """That also counts a modulator's loss, though μ′ = 0 says that there is none."""
    netlist, flips = reference("version3/nor_unequal"), 8e-7 / np.tanh(0.3)
    phantom = 1.5e8 * flips * (1 / (1 + np.exp(0.45)) - 1 / (1 + np.exp(0.6))) * 0.3 * (2 - 1.5)
    for row in expected("version3/nor_unequal"):
        found = tn.simulate(netlist, row["inputs"])
        assert found.beta["y"] == pytest.approx(row["beta"]["y"], abs=1e-4)
        assert found.entropy + phantom == pytest.approx(row["entropy"], rel=1e-4)
        assert sum(found.summary.heat.values()) == pytest.approx(0, abs=1e-8 * row["entropy"])
        ends = tn.transient(netlist, row["inputs"]).beta["y"][-1]
        assert ends == pytest.approx(found.beta["y"], rel=1e-6)


@pytest.mark.parametrize("fanin", [1, 3, _MOST_ENUMERATED + 1])
@pytest.mark.parametrize("baths", ["reset", "fermionic"])
def test_nearly_equal_qubits_meet_the_closed_form(fanin, baths):
    technology = tn.load_technology("paper", baths=baths, gamma=0.05, chi=0.03, loss=1e-3)
    equal = tn.design_neuron(
        [-1] * fanin, -0.5, alpha=1, mu=0.01, capacity=100, run_time=1e5, tech=technology
    )
    unequal = replace(equal, gamma=0.05 * (1 + 1e-11 * np.arange(fanin + 1)))
    baths = np.random.default_rng(fanin).uniform(1, 2, (5, fanin))
    one, other = (tn.respond(each, baths) for each in (equal, unequal))
    np.testing.assert_allclose(other.heat_currents, one.heat_currents, rtol=1e-6, atol=1e-14)
    np.testing.assert_allclose(other.beta, one.beta, rtol=1e-8)
