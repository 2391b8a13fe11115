from dataclasses import replace

import numpy as np
import pytest
import qutip
import sympy

import tngraph as tn
from tests.support import circuit, error_of, example, reference

SYMBOLS = ["numbers", "gaps", "alpha"]


def value(expression, equations, **betas):
    given = {sympy.Symbol(f"beta_{name}"): beta for name, beta in betas.items()}
    return float(expression.xreplace(given | equations.parameters))


def chained(netlist, betas):
    known = dict(betas)
    for neuron in netlist.ordered:
        inputs = [known[source] for source in neuron.inputs]
        known[neuron.name] = float(tn.respond(neuron, inputs, model="ideal").steady_beta)
    return known


def test_a_virtual_temperature_is_linear_in_plain_symbols():
    found = tn.virtual_temperatures(reference("xor_measured"))
    a, b = sympy.symbols("beta_a beta_b")
    assert list(found) == ["or", "nand", "and"]
    assert [float(c) for c in sympy.Poly(found["or"], a, b).coeffs()] == pytest.approx(
        [100, 100, -250]
    )
    assert {symbol.name for symbol in found["and"].free_symbols} == {"beta_or", "beta_nand"}


@pytest.mark.parametrize("symbols", SYMBOLS)
def test_formulas_match_the_numeric_code(symbols):
    netlist = tn.compile(example("full_adder"), optimize="entropy")
    equations, betas = tn.Equations(netlist, symbols=symbols), {"a": 1.9, "b": 1.2, "cin": 1.45}
    known = chained(netlist, betas)
    for neuron in netlist.neurons:
        numeric = tn.respond(neuron, [known[source] for source in neuron.inputs], model="ideal")
        assert value(equations.virtual[neuron.name], equations, **known) == pytest.approx(
            numeric.virtual_beta
        )
        assert value(equations.output[neuron.name], equations, **known) == pytest.approx(
            numeric.steady_beta
        )
    steps = equations.composed()
    assert steps.function()(betas) == pytest.approx({name: known[name] for name in ("sum", "cout")})
    assert value(steps.expanded()["sum"], equations, **betas) == pytest.approx(known["sum"])


def test_alpha_scales_the_virtual_temperature():
    equations = tn.Equations(reference("xor_measured"), symbols="alpha")
    alpha, a, b = sympy.symbols("alpha_or beta_a beta_b")
    assert equations.parameters[alpha] == 10
    assert float(equations.virtual["or"].subs({alpha: 3, a: 2, b: 1})) == pytest.approx(
        3 * 0.5 / 0.1
    )


@pytest.mark.parametrize("source", ["a", "alpha_nand"])
def test_a_derivative_matches_finite_differences(source):
    equations = tn.Equations(reference("xor_measured"), symbols="alpha")
    function = equations.composed().function()

    def moved(step):
        betas = {"a": 1.55 + step * (source == "a"), "b": 1.05}
        return function(betas, {"alpha_nand": 10 + step * (source != "a")})["y"]

    slope = equations.derivative(source).function()({"a": 1.55, "b": 1.05})["y"]
    assert slope == pytest.approx((moved(1e-4) - moved(-1e-4)) / 2e-4, rel=1e-4)


def test_depth_500():
    source = circuit(
        "wire w[501]\nw[0] = a\nfor i in 0..500 { w[i + 1] = nor(w[i], b) }\ny = w[500]"
    )
    netlist = tn.compile(source, strategy="direct")
    equations, betas = tn.Equations(netlist), {"a": 1.7, "b": 1.0}
    steps = equations.composed()
    assert steps.function()(betas)["y"] == pytest.approx(
        chained(netlist, betas)[netlist.neuron("y").name]
    )
    assert abs(equations.derivative("a").function()(betas)["y"]) < 1e-100
    assert steps.latex().count("&=") == 1000
    assert "too deep" in str(error_of(steps.expanded))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_readings_pass_on_the_rails():
    netlist = reference("xor_measured")
    function = tn.Equations(netlist).composed(readings=True).function()
    found = function({"a": np.array([2.0, 1.5]), "b": 1.0})["y"]
    assert found[0] == pytest.approx(
        tn.respond(netlist.neuron("y"), [2, 2], model="ideal").steady_beta
    )
    assert np.isnan(found[1])


def test_no_overflow_at_800():
    base = reference("not_paper_e20")
    steep = replace(base, neurons=[replace(base.neurons[0], epsilon=(1600.1, 1600.0))])
    betas = {"a": np.array([1.0, 2.0])}
    with np.errstate(all="raise", under="ignore"):
        assert tn.Equations(steep).composed().function()(betas)["y"] == pytest.approx([2, 1])
        assert tn.Equations(steep).derivative("a").function()(betas)["y"] == pytest.approx([0, 0])


@pytest.mark.parametrize("symbols", SYMBOLS)
def test_any_name_works(symbols):
    names = ["exp", "β₀", "0", "numpy", "a_b", "a.b", "'\\$%{", "lambda"]
    text = (
        "".join(f"INPUT({name})\n" for name in names)
        + f"OUTPUT(u:1)\nu:1 = NOR({', '.join(names)})"
    )
    netlist = tn.compile(tn.parse(text, format="bench"))
    steps = tn.Equations(netlist, symbols=symbols).composed()
    betas = dict(zip(names, np.linspace(1, 1.1, 8), strict=True))
    assert steps.function()(betas)["u:1"] == pytest.approx(chained(netlist, betas)["u:1"])
    assert r"\text{'\textbackslash{}\$\%\{}" in steps.latex()
    assert r"\text{a\_b}" in steps.latex()
    assert "beta_β₀" in steps.text()


def test_the_hamiltonian_is_qutips_and_conserves_energy():
    netlist = reference("xor_measured")
    terms = tn.Equations(netlist).hamiltonian("nand").expand().args
    single = {"n": qutip.num(2), "+": qutip.create(2), "-": qutip.destroy(2)}
    free = interaction = 0
    for term in terms:
        factors, operators = term.args_cnc()
        placed = {o.name.split("_")[1][0]: single.get(o.name[-1], single["n"]) for o in operators}
        if "M" not in placed:
            part = float(sympy.Mul(*factors)) * qutip.tensor(
                [placed.get(q, qutip.qeye(2)) for q in "012z"]
            )
            free, interaction = (
                (free + part, interaction) if len(placed) == 1 else (free, interaction + part)
            )
    with pytest.warns(tn.TngraphWarning):
        assert free + interaction == tn.to_qutip(netlist.neuron("nand"), [1, 1])[0]
    assert interaction.norm() == pytest.approx(2)
    assert qutip.commutator(free, interaction).norm() < 1e-12


@pytest.mark.parametrize("symbols", SYMBOLS)
def test_a_very_cold_rail_loses_no_precision(symbols):
    netlist = tn.compile(example("not"), tech=tn.load_technology(epsilon_z=2, beta_cold=50))
    equations, wanted = tn.Equations(netlist, symbols=symbols), chained(netlist, {"a": 1.0})["y"]
    assert equations.composed().function()({"a": 1.0})["y"] == pytest.approx(wanted, rel=1e-9)
    plain = equations.output["y"].xreplace(equations.parameters)
    assert sympy.lambdify(sympy.Symbol("beta_a"), plain)(1.0) == pytest.approx(wanted, rel=1e-9)
    threshold, slope = (value(each, equations) for each in equations.threshold_and_slope())
    assert equations.derivative("a").function()({"a": threshold})["y"] == pytest.approx(slope)
