"""The floor under a plot's entropy: it is one, and it is drawn only where it holds."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import tngraph as tn
from tests.support import reference
from tngraph.analysis.costs.bounds import reading_floor

K_B = 1.380649e-23


def floors(plot, *arguments, **keywords):
    ax = plot(*arguments, Figure().subplots(), **keywords)
    return ax, [line for line in ax.lines if line.get_label().startswith("floor")]


@pytest.mark.parametrize("seed", range(8))
def test_no_cool_neuron_lies_below_the_floor(seed):
    generator = np.random.default_rng(seed)
    gap, output = generator.uniform(0.1, 0.4) * np.array([generator.uniform(1.5, 4), 1])
    numbers = {"h": [0, 1], "epsilon": [gap + output, gap], "epsilon_z": output, "mu": 1e-3}
    neuron = tn.Neuron(
        technology=tn.load_technology(read_low=1.3, read_high=1.7),
        name="y",
        inputs=["a"],
        beta_0=1.5,
        capacity=300,
        run_time=generator.uniform(0.2, 1) * 1e6 / output**2,
        **numbers,
    )
    found = tn.trade_off(neuron, [0.5, 1, 2, 4], vary="capacity")
    ratios = found.entropy / reading_floor(found.wrong + found.invalid)
    assert 1 < ratios.min() < 30


def test_the_trade_off_has_a_floor_only_for_thermal_noise_and_an_invalid_start():
    neuron = reference("version2/nor_bare_cool").neuron()
    ax, (floor,) = floors(tn.plot_tradeoff, neuron)
    entropy, error = floor.get_data()
    assert entropy[error < 1e-4] == pytest.approx(-np.log(error[error < 1e-4]), rel=1e-3)
    assert ax.get_xlim()[0] < entropy.min()
    assert floors(tn.plot_tradeoff, neuron, sigma=0.05)[1] == []
    assert floors(tn.plot_tradeoff, replace(neuron, beta_start=1.0))[1] == []


def test_the_pareto_plots_floor_is_that_of_its_loosest_true_bound():
    row = {"status": "ok", "time": 1e5, "entropy": 200.0, "error_bound": 1e-9}
    old = row | {"error_bound": 1e-3, "noise": "gaussian"}
    rows = [row, row | {"error_bound": 1e-6}, old]
    for unit, more in ((1, {}), (K_B, {"seconds": 1e-3})):
        ax, (floor,) = floors(tn.plot_pareto, [each | more for each in rows])
        assert floor.get_ydata()[0] / unit == pytest.approx(np.log(1e6), rel=1e-4)
        assert ax.get_ylim()[0] < floor.get_ydata()[0]
    assert floors(tn.plot_pareto, [old])[1] == []
    assert floors(tn.plot_pareto, [row | {"error_bound": 1.0}])[1] == []
