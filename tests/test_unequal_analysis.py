"""Unequal qubits in formulas, exports, fabrication and the data sheet."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
import sympy

import tngraph as tn
from tests.support import edited, error_of, reference
from tngraph.analysis.equations.formulas import has_closed_form
from tngraph.analysis.laboratory.data_sheet import data_sheet
from tngraph.analysis.laboratory.tolerance import _fabricated
from tngraph.views.data_sheet_table import data_sheet_grid

pytestmark = pytest.mark.filterwarnings("ignore:.*these formulas miss")

PLACES = ["reference", "input1", "input2", "output"]


def nor(technology=(), **changes):
    netlist = reference("version3/nor_unequal")
    netlist = replace(netlist, technology=replace(netlist.technology, **dict(technology)))
    return edited(netlist, "y", **changes)


def lossless(baths, **changes):
    return nor({"baths": baths, "loss": 0.0, "leak": 0.0}, loss=None, **changes)


@pytest.mark.parametrize("baths", ["reset", "bosonic", "fermionic"])
@pytest.mark.parametrize("lossy", [True, False])
def test_formulas_and_exports_against_qutip(baths, lossy):
    netlist = nor({"baths": baths}) if lossy else lossless(baths)
    neuron, inputs, beta = netlist.neuron(), [1.1, 1.9], 1.4
    script = {"__name__": "exported"}
    exec(tn.export(netlist, to="qutip"), script)
    formula = tn.Equations(netlist, model="exact").flux["y"]
    fluxes = [sympy.lambdify(["beta_a", "beta_b", "beta_y"], formula)(*inputs, beta)]
    for machine in (tn.to_qutip(neuron, inputs, beta), script["machine"]("y", inputs, beta)):
        fluxes.append(script["flux"](qutip.steadystate(*machine), neuron.h, 0.001))
    wanted = tn.respond(neuron, inputs, time=0, start=beta).flux
    assert fluxes == pytest.approx([wanted] * 3, rel=1e-7, abs=0)


def test_the_script_prints_the_flux_with_a_neurons_own_interaction(capsys):
    script = {"__name__": "exported"}
    exec(tn.export(nor(), to="qutip"), script)
    script["main"]()
    fluxes = [float(line.rpartition("J = ")[2]) for line in capsys.readouterr().out.splitlines()]
    wanted = tn.respond(nor().neuron(), [[1, 1], [2, 2]], time=0).flux
    assert fluxes == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("loss", [None, (0, 3e-5, 0, 2e-5)], ids=["closed", "root"])
def test_neurons_that_differ_only_in_their_rates_get_their_own_formulas(model, loss):
    base = lossless("fermionic", mu_prime=1e-5)
    first = replace(base.neuron(), loss=loss)
    others = {"p": {"gamma": (1e-3, 4e-4, 1e-3)}, "q": {"chi": 2e-4}, "r": {"loss": None}}
    neurons = [first, *(replace(first, name=name, **own) for name, own in others.items())]
    netlist = replace(base, neurons=neurons, outputs=["y", *others])
    equations, inputs = tn.Equations(netlist, model=model), {"a": 1.2, "b": 1.3}
    steady, slopes = (
        e.function()(inputs) for e in (equations.composed(), equations.derivative("a"))
    )
    for neuron in neurons:
        found = tn.respond(neuron, [[1.2, 1.3], [1.2 + 1e-6, 1.3]], model=model, time=0, start=1.4)
        assert steady[neuron.name] == pytest.approx(found.steady_beta[0], rel=1e-9)
        assert slopes[neuron.name] == pytest.approx(np.diff(found.steady_beta)[0] / 1e-6, rel=1e-4)
        given = {"beta_a": 1.2, "beta_b": 1.3, f"beta_{neuron.name}": 1.4}
        flux = sympy.lambdify(list(given), equations.flux[neuron.name])(*given.values())
        assert flux == pytest.approx(found.flux[0], rel=1e-9, abs=0)
    assert sympy.Float(2e-4) in equations.hamiltonian("q").atoms(sympy.Float)


def test_a_formula_of_too_many_unequal_qubits_is_refused():
    neuron = tn.design_neuron([-1] * 9, -0.5, alpha=1, mu=1e-3, capacity=100, run_time=1)
    neuron = replace(neuron, gamma=np.linspace(1, 2, 10))
    ports = {"inputs": neuron.inputs, "outputs": [neuron.name]}
    netlist = tn.Netlist(name="wide", technology=neuron.technology, neurons=[neuron], **ports)
    assert "the limit is 8" in error_of(tn.Equations(netlist, model="exact").composed).message


@pytest.mark.parametrize("name", ["full_adder_dots", "adder_wide_levels"])
def test_formulas_follow_levels_far_hotter_than_the_rail(name):
    netlist = reference(f"version3/{name}")
    netlist = replace(netlist, technology=netlist.technology.lossless)
    for neuron in {each.device: each for each in netlist.neurons}.values():
        alone = replace(
            netlist, inputs=sorted({*neuron.inputs}), neurons=[neuron], outputs=[neuron.name]
        )
        steady = tn.Equations(alone, model="exact").composed().function()
        for level in (0.003, *netlist.technology.rails, 20):
            inputs = dict.fromkeys(neuron.inputs, level)
            wanted = tn.simulate(replace(alone, autonomous_time=1e14), beta=inputs).beta
            found = steady(inputs)[neuron.name]
            assert found == pytest.approx(wanted[neuron.name], rel=1e-4, abs=1e-5)
            assert found == pytest.approx(tn.respond(neuron, [level] * neuron.fanin).steady_beta)


@pytest.mark.parametrize("model", ["exact", "ideal"])
def test_a_heater_has_a_closed_form_only_where_that_is_right(model):
    generator, forms = np.random.default_rng(0), set()
    for mu in 10 ** generator.uniform(-6, -4.3, 6):
        numbers = {"h": [0, 1], "epsilon": [46, 6], "epsilon_z": 40, "beta_0": 0.2, "mu": mu}
        load = {"epsilon_m": 1.0, "mu_prime": 1e-3, "beta_r": 2.0, "inputs": ["a"], "gamma": None}
        netlist = lossless("reset", **numbers, **load)
        netlist = replace(netlist, technology=replace(netlist.technology, gamma=1e3))
        netlist = edited(netlist, "y", chi=1e3)
        wanted = tn.respond(netlist.neuron(), [[1.0], [2.5]], model=model, time=0).steady_beta
        found = tn.Equations(netlist, model=model).composed().function()({"a": [1.0, 2.5]})["y"]
        assert found == pytest.approx(np.where(wanted > 0, wanted, np.nan), rel=1e-7, nan_ok=True)
        forms.add(has_closed_form(netlist.neuron(), model))
    assert forms == {True, False}


def test_each_of_a_neurons_own_rates_strays_in_fabrication():
    generator, designed = np.random.default_rng(0), nor().neuron()
    made = [_fabricated(nor(), 0.01, generator, True).neuron() for _ in range(100)]
    rates = np.array([[*n.gammas, *n.losses, n.interaction] for n in (designed, *made)])
    factors = rates[1:] / rates[0]
    assert factors.std(axis=0) == pytest.approx(0.01, rel=0.3)
    assert abs(np.corrcoef(factors.T) - np.eye(8)).max() < 0.4


def with_loss(netlist, place, loss):
    losses = list(netlist.neuron().losses)
    losses[PLACES.index(place)] = loss
    return edited(netlist, "y", loss=losses)


def reads(netlist):
    return list(tn.simulate(netlist).outputs["y"]) == [1, 0, 0, 0]


@pytest.mark.parametrize("coupling", ["measure", "clock", "autonomous"])
@pytest.mark.parametrize(
    ("place", "loss"), [("output", (1e-6, 2e-6, 1e-6, 4e-6)), ("input2", (1e-8, 0, 2e-5, 1e-8))]
)
def test_the_sheet_names_the_qubit_whose_lifetime_binds(coupling, place, loss):
    netlist = nor(loss=loss, measured=coupling == "measure")
    changes = {"clock": {"cycles": 2}, "autonomous": {"autonomous_time": netlist.time}}
    netlist = replace(netlist, **changes.get(coupling, {}))
    sheet = data_sheet(netlist, thorough=coupling == "clock")
    qubit = sheet.binding_qubit
    assert (netlist.coupling, qubit.place, qubit.neuron) == (coupling, place, "y")
    assert qubit.loss == loss[PLACES.index(place)]
    assert not reads(with_loss(netlist, place, 1.01 * qubit.fails))
    for other, own in zip(PLACES, loss, strict=True):
        assert reads(with_loss(netlist, other, 0.99 * own * qubit.fails / qubit.loss))
    every = sheet.limits["loss"].fails
    for factor, works in ((0.99, True), (1.01, False)):
        assert reads(edited(netlist, "y", loss=np.maximum(loss, factor * every))) == works


def test_with_no_loss_the_qubit_that_needs_the_longest_lifetime_binds():
    netlist = lossless("bosonic")
    qubit = data_sheet(netlist).binding_qubit
    assert (qubit.loss, reads(with_loss(netlist, qubit.place, 1.01 * qubit.fails))) == (0, False)
    assert all(reads(with_loss(netlist, place, 0.99 * qubit.fails)) for place in PLACES)


def test_the_sheet_gives_the_time_for_which_heat_must_be_kept():
    netlist = nor({"kelvin": 0.12})
    sheet = data_sheet(netlist)
    assert sheet.heat_time.assumed == pytest.approx(100 / 5e-8)
    for factor, works in ((1.01, True), (0.99, False)):
        assert reads(nor({"leak": 100 / (factor * sheet.heat_time.fails)})) == works
    text = data_sheet_grid(sheet, netlist.technology.units).text()
    assert "C/leak: the design assumes 127 ms, and fails below" in text
    assert "The output qubit has the lifetime that binds: it has 15.9 µs" in text
