"""Every view shows the numbers that `simulate` gives, under each coupling."""

import csv
import io
import json
import re
import warnings
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import tngraph as tn
from tests import oracle
from tests.support import DATA, EXAMPLES, edited, error_of, example, reference

DESIGNS = {
    "measured": {},
    "quick": {"optimize": "time"},
    "bare": {"family": "bare"},
    "single pass": {"coupling": "clock"},
    "mixed": {"coupling": "clock", "strategy": "direct", "measure_every": 2},
    "refresh": {"coupling": "clock", "clock_plan": "refresh"},
    "clocked gain": {"coupling": "clock", "family": "amplifying"},
    "autonomous": {"coupling": "autonomous"},
}
PATTERN = {"a": 1, "b": 0, "cin": 0}
every_design = pytest.mark.parametrize("design", DESIGNS)


@cache
def adder(design):
    return tn.compile(example("full_adder"), **DESIGNS[design])


def words(diagram):
    tree = ElementTree.fromstring(diagram.svg())
    texts = (each.text or "" for each in tree.iter() if each.tag.endswith("text"))
    return " ".join(texts).replace("−", "-")


def number_after(label, text):
    return float(re.search(re.escape(label) + r"\s+=?\s*(-?[\d.]+(e[-+]?\d+)?)", text)[1])


@every_design
@pytest.mark.parametrize("model", ["exact", "ideal"])
def test_the_machine_view(design, model):
    netlist = adder(design)
    result = tn.simulate(netlist, PATTERN, model=model)
    neuron, baths = netlist.neuron("sum"), []
    for source in neuron.inputs:
        beta = result.neuron_beta.get(source) or 1.0 + PATTERN[source]
        measured = source in PATTERN or netlist.neuron(source).measured
        baths.append((1.0 if beta <= 1.1 else 2.0 if beta >= 1.8 else np.nan) if measured else beta)
    diagram = tn.draw(netlist, neuron="sum", inputs=PATTERN, model=model)
    shown = words(diagram)
    if np.isnan(baths).any() or np.isnan(result.beta["sum"]):
        assert "invalid" in shown
        return
    for k, beta in enumerate(baths, 1):
        assert number_after(f"β{'₀₁₂₃₄'[k]}", shown) == pytest.approx(beta, abs=1e-3)
    virtual = neuron.signed_gaps @ [neuron.beta_0, *baths] / neuron.epsilon_z
    assert number_after(" v", shown) == pytest.approx(virtual, rel=1e-3)
    current = neuron.epsilon[1] * abs(oracle.flux(neuron, baths, result.beta["sum"], model))
    label = re.search(r"bath1 -> qubit1 \[label=<(.*?)>, dir", diagram.dot)[1]
    drawn = re.findall(r">([^<>]+)</font>", label)[-1].replace("×10", "e")
    assert float(drawn.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))) == pytest.approx(
        current, rel=0.06, abs=1e-14 * neuron.mu
    )


@every_design
def test_the_network_view_the_transient_and_the_response_map(design):
    netlist = adder(design)
    result = tn.simulate(netlist, PATTERN)
    shown, trace = words(tn.draw(netlist, inputs=PATTERN)), tn.transient(netlist, PATTERN)
    lines = tn.plot_transient(trace, Figure().subplots()).lines
    for line, (name, beta) in zip(lines, result.neuron_beta.items(), strict=True):
        assert f"β {beta:.3f}" in shown or f"β {beta:.3g} " in shown  # the latter has no reading
        assert [trace.beta[name][-1], line.get_ydata()[-1]] == pytest.approx([beta] * 2, abs=2e-4)
    image = tn.plot_response(netlist, Figure().subplots(), x="a", y="b", output="sum").images[0]
    assert image.get_array()[0, -1] == pytest.approx(result.beta["sum"], abs=1e-4)
    assert image.norm.vmin - 1e-9 < image.get_array().min()
    assert image.get_array().max() < image.norm.vmax + 1e-9


@every_design
def test_the_tables(design, cli):
    netlist = adder(design)
    netlist.save("n.json")
    summary, bound = tn.simulate(netlist).summary, tn.check(netlist).error_bound
    pages = [cli("analyze", "n.json", "--shots", 2).out, cli("simulate", "n.json", "--summary").out]
    if netlist.coupling == "measure":
        pages.append(cli("compile", "n.json").out)
    for page in pages:
        assert number_after("\nmean entropy", page) == pytest.approx(summary.entropy, rel=1e-3)
        reset = number_after("\nreset entropy", page) if design != "autonomous" else 0
        assert reset == pytest.approx(summary.reset_entropy, rel=1e-3)
        assert number_after("\ntime", page) == pytest.approx(summary.time, rel=1e-2)
    for command in ("compile", "check"):
        assert number_after("error bound", cli(command, "n.json").out) == pytest.approx(
            bound, rel=1e-2
        )
    (row,) = tn.sweep(example("full_adder"), {"seed": [0]}, **DESIGNS[design])
    assert (row["entropy"], row["error_bound"]) == (pytest.approx(summary.entropy), bound)
    exported = list(csv.DictReader(io.StringIO(tn.export(netlist, to="csv"))))
    assert [float(each["mu"]) for each in exported] == [n.mu for n in netlist.ordered]


@pytest.mark.parametrize("design", ["bare", "single pass", "autonomous"])
def test_the_report(design):
    summary = tn.simulate(adder(design), model="ideal").summary
    text = re.sub(r"<[^>]+>", " ", tn.report(adder(design), model="ideal"))
    entropies = re.findall(r"mean entropy\s+([\d.e+]+\d)", text)
    assert list(map(float, entropies)) == pytest.approx([summary.entropy] * 2, rel=5e-3)


@every_design
@pytest.mark.parametrize("model", ["exact", "ideal"])
def test_the_trade_offs_dot_is_what_analyze_gives(design, model):
    netlist, name = adder(design), "sum"
    if model == "ideal" and design == "quick":
        name = netlist.ordered[0].name  # later ones have invalid inputs
    ax = tn.plot_tradeoff(netlist, Figure().subplots(), neuron=name, model=model)
    dot = next(line for line in ax.lines if line.get_label().startswith("as designed"))
    cost = next(n for n in tn.analyze(netlist, model=model, shots=1).neurons if n.name == name)
    assert dot.get_xdata()[0] == pytest.approx(cost.entropy, rel=1e-9)
    assert dot.get_ydata()[0] == pytest.approx(cost.misread, rel=1e-6, abs=0)
    if netlist.coupling == "measure":
        found = tn.trade_off(netlist.neuron(name), [1], model=model, within=netlist)
        assert [*found.entropy, *(found.wrong + found.invalid)] == pytest.approx(
            [cost.entropy, cost.misread], rel=1e-4, abs=0
        )


def test_the_trade_off_clamps_no_error(cli):
    ax = tn.plot_tradeoff(tn.compile(example("not"), error=1e-25), Figure().subplots())
    assert ax.get_ylim()[0] < 1e-26 < ax.lines[-1].get_ydata()[0] < 1e-25
    cli("plot", EXAMPLES / "not.tn", "--kind", "tradeoff", "--model", "ideal", "-o", "p.svg")
    with open("p.svg", encoding="utf-8") as picture:
        assert "(ideal)" in picture.read()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("alu", {}),
        ("alu", {"family": "bare"}),
        ("full_adder", DESIGNS["single pass"]),
        ("xor", DESIGNS["refresh"]),
        ("adder", DESIGNS["autonomous"]),
    ],
)
def test_heat_currents_integrate_to_the_stored_heat_over_the_whole_time(name, options):
    netlist = tn.compile(example(name), **options)
    trace = tn.transient(netlist, dict.fromkeys(netlist.inputs, 1))
    for neuron in netlist.neurons:
        stored = neuron.capacity * (
            1 / trace.beta[neuron.name][-1] - 1 / trace.beta[neuron.name][0]
        )
        flowed = np.trapezoid(trace.heat_current[neuron.name], trace.time)
        assert flowed == pytest.approx(stored, rel=0.02)
    assert (trace.time.dtype, trace.time[-1]) == (float, pytest.approx(netlist.time))
    assert np.isfinite(np.interp(1e20, trace.time, np.log1p(2 * trace.time)))


@every_design
@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("readings", [False, True])
def test_formulas_give_the_netlists_function_or_a_warning(design, model, readings):
    netlist = adder(design)
    result = tn.simulate(netlist)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tn.TngraphWarning)
        steps = tn.Equations(netlist, model=model).composed(readings=readings)
    with np.errstate(all="ignore"):
        found = steps.function()({name: 1.0 + bits for name, bits in result.inputs.items()})
    close = all((np.abs(found[name] - beta) < 0.2).all() for name, beta in result.beta.items())
    assert close or (len(caught) == 1 and "# WARNING: these formulas miss" in steps.text())
    is_unsettled = design in ("bare", "clocked gain", "autonomous")  # its runs end before that
    should_miss = is_unsettled or (design == "quick" and not (model == "exact" and readings))
    assert bool(caught) == should_miss


def test_the_warning_names_the_flags_that_mend_the_formulas(cli):
    command = "equations", EXAMPLES / "xor.tn", "--optimize", "time"
    advice = re.search(r"miss the netlist.*; use (.*)", cli(*command).err)[1]
    assert advice.startswith("--model exact")
    assert cli(*command, *advice.split()).err == ""


@pytest.mark.parametrize("symbols", ["numbers", "gaps", "alpha"])
@pytest.mark.parametrize("name", ["xor_measured", "not_paper_e20", "version2/nor_bare_cool"])
@pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")
def test_the_exact_formulas_are_the_master_equations(name, symbols):
    netlist = reference(name)
    neuron, equations = netlist.ordered[0], tn.Equations(netlist, symbols=symbols, model="exact")
    betas = dict(zip(neuron.inputs, (1.45, 1.05), strict=False))
    values = {f"beta_{name}": beta for name, beta in (betas | {neuron.name: 1.3}).items()}
    flux = equations.flux[neuron.name].subs(equations.parameters).subs(values)
    assert float(flux) == pytest.approx(
        oracle.flux(neuron, list(betas.values()), 1.3), rel=1e-7, abs=0
    )
    steady = equations.composed(neuron.name).function()
    wanted = tn.respond(neuron, list(betas.values())).steady_beta
    assert steady(betas)[neuron.name] == pytest.approx(wanted, rel=1e-9)
    ends = [steady(betas | {"a": betas["a"] + step})[neuron.name] for step in (-1e-5, 1e-5)]
    slope = equations.derivative("a", neuron.name)
    assert slope.function()(betas)[neuron.name] == pytest.approx(
        (ends[1] - ends[0]) / 2e-5, rel=1e-3, abs=1e-8
    )
    assert slope.latex().count("{") == slope.latex().count("}")


def test_a_proof_belongs_to_its_numbers(cli, saved):
    netlist = tn.compile(example("nor"))
    assert replace(netlist, name="other", specification=None).proof.status == "proved"
    changed = [
        edited(netlist, "y", run_time=1e16),
        edited(netlist, "y", inputs=("a", "a")),
        replace(netlist, technology=replace(netlist.technology, read_high=1.999)),
        replace(netlist, specification=tn.compile(example("xor")).specification),
    ]
    data = json.loads(netlist.to_json())
    assert (
        tn.load_netlist(saved("n.json", json.dumps(data, sort_keys=True))).proof.status == "proved"
    )
    data["neurons"][0]["run_time"] = 1e16
    changed.append(tn.load_netlist(saved("n.json", json.dumps(data))))
    for each in changed:
        assert (each.proof.status, "proved" in repr(each) + each.to_json()) == ("undecided", False)
    assert "proved" not in cli("compile", "n.json").out
    assert set(json.loads(cli("check", "n.json", "--json").out)) >= {
        "ok",
        "proof",
        "faults",
        "error_bound",
    }


@pytest.mark.parametrize("name", ["default", "single_pass"])
@pytest.mark.parametrize(("key", "value"), [("run_time", 1e16), ("inputs", ["a", "a", "cin"])])
def test_a_saved_proof_with_no_digest_is_made_again(name, key, value, saved):
    data = json.loads((DATA / "released" / f"{name}.json").read_text())
    data["neurons"][0][key] = value
    assert tn.load_netlist(saved("n.json", json.dumps(data))).proof.status != "proved"


def test_the_summary_gives_what_the_design_asks_for(cli):
    netlist = tn.compile(example("full_adder"), optimize="time")
    baths = [1, 2, *(beta for n in netlist.neurons for beta in (n.beta_0, n.beta_r))]
    shown = cli("compile", EXAMPLES / "full_adder.tn", "--optimize", "time").out
    assert number_after("hottest bath   β", shown) == pytest.approx(min(baths), rel=1e-3)
    assert number_after("coldest bath   β", shown) == pytest.approx(max(baths), rel=1e-3)
    assert number_after("largest gap", shown) == pytest.approx(
        max(max(n.epsilon) for n in netlist.neurons), rel=1e-3
    )
    assert "as hot as the hot rail" in shown
    assert "0 up to β = 1.1, and 1 from β = 1.8" in shown


def test_read_levels_follow_the_rails_unless_they_are_given(cli, saved):
    for source in ("wide", tn.load_technology("wide"), saved("t.toml", 'preset = "wide"')):
        moved = tn.load_technology(source, beta_cold=3)
        assert moved.read_levels == pytest.approx((0.1 + 2.9 / 9, 3 - 2.9 / 9))
    flags = "--tech", "wide", "--beta-cold", 3, "--read-high", 0.9
    done = cli("compile", EXAMPLES / "not.tn", *flags)
    assert "1 from β = 0.9" in done.out
    assert "already reads as 1" in done.err
    assert "1 from β = 1.9" in cli("compile", EXAMPLES / "not.tn", "--delta", 0.05).out


def test_the_advice_for_a_hot_rail_of_0_helps(cli):
    command = "simulate", EXAMPLES / "xor.tn", "--beta-hot", 0
    advice = re.search("as with (.*)", cli(*command).err)[1]
    assert cli(*command, *advice.split()).status == 0
    assert error_of(tn.load_technology, beta_hot=0).fields[0] == "read_low"
