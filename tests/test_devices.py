"""Technologies in SI, compiling for them, and the data sheet."""

import json
import math
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.constants import Boltzmann, elementary_charge, hbar

import tngraph as tn
from tests.support import EXAMPLES, agrees, edited, error_of, example
from tngraph.analysis.laboratory.data_sheet import data_sheet

CIRCUITS = EXAMPLES / "superconducting.toml"
TEXT = CIRCUITS.read_text()
QUICK = {"family": "bare", "optimize": "time", "error": 1e-3}
SECONDS = hbar / (Boltzmann * 0.1)


@cache
def built(name, **options):
    return tn.compile(example(name), tech=CIRCUITS, **QUICK, **options)


def with_line(line):
    key = line.split()[0]
    return re.sub(rf"(?m)^{key} =.*\n", "", TEXT) + line + "\n"


def test_si_values_in_natural_units():
    found = tn.load_technology(CIRCUITS)
    assert (found.kelvin, *found.rails) == pytest.approx((0.1, 1, 2))
    wanted = np.array([2e6 * math.pi * 7, 1e4, 1e-20 / Boltzmann, 24e9 * math.pi]) * SECONDS
    assert [found.gamma, found.loss, found.leak, found.max_gap] == pytest.approx(wanted, 1e-9, 0)
    dots = tn.load_technology(EXAMPLES / "quantum_dots.toml")
    assert dots.max_gap == pytest.approx(200e-6 * elementary_charge / (Boltzmann * 0.3))


@pytest.mark.parametrize(
    "line",
    ['t_cold = "50mk"', 't_cold = "0,05 K"', 't_cold = "50\u00a0mK"', 'lifetime = "100 µs"',
     'lifetime = "0.1ms"', 'lifetime = "100 μs"', 'max_gap = "12 ghz"', 'gamma = "7000 kHz"',
     'leak = "0.01 aW/K"', 'leak = "1e-20 W K-1"', 'baths = "Bosonic"'],
)  # fmt: skip
def test_other_spellings(line, saved):
    found = tn.load_technology(saved("t.toml", with_line(line))).stated()
    wanted = tn.load_technology(CIRCUITS).stated()
    assert found.pop("baths") == wanted.pop("baths")
    assert found == pytest.approx(wanted, rel=1e-12, abs=0)


def test_a_rate_in_one_over_seconds_has_no_two_pi(saved):
    found = tn.load_technology(saved("t.toml", with_line('gamma = "7/us"')))
    assert found.gamma == pytest.approx(7e6 * SECONDS)


@pytest.mark.parametrize(
    ("line", "words"),
    [('gamma = "7 mK"', "needs a rate"), ("chi = 3", "bare number"), ("beta_max = 3", "bare"),
     ('t_cold = "1,000 mK"', "thousands"), ('gamma = "7 mhz"', "milli or mega"),
     ('t_cold = "200 mK"', "below `t_hot`"), ('lifetime = "0 s"', "positive"),
     ('leak = "-1 W/K"', "from 0"), ("t_cold = 50 mK", "in quotes"), ('t_min = "60 mK"', "rail"),
     ('lifetime = "long"', "cannot be read"), ('baths = "bosons"', "`bosonic`?")],
)  # fmt: skip
def test_a_bad_value_is_located(line, words, saved):
    error = error_of(tn.load_technology, saved("t.toml", with_line(line)))
    assert words in str(error)
    assert error.location.text == line


def test_pint_is_loaded_only_for_units():
    code = "import sys, tngraph; tngraph.load_technology(sys.argv[1]); print('pint' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, EXAMPLES / "cold.toml"], capture_output=True)
    assert done.stdout.strip() == b"False"


@pytest.mark.parametrize("name", ["not", "nor", "full_adder"])
def test_gates_compile_for_the_device(name, tmp_path):
    built(name).save(tmp_path / "n.json")
    netlist = tn.load_netlist(tmp_path / "n.json")
    found = tn.check(netlist)
    assert (netlist.proof.status, found.ok, tn.simulate(netlist).ok) == ("proved", True, True)
    assert found.error_bound <= 1e-3
    assert max(max(n.gaps) for n in netlist.neurons) / SECONDS <= 2 * math.pi * 12e9
    assert name != "nor" or 1e-4 < netlist.time * SECONDS < 1e-2


@pytest.mark.parametrize("family", ["paper", "bare", "amplifying"])
@pytest.mark.parametrize("baths", ["bosonic", "fermionic"])
def test_every_family_on_other_baths_with_slight_losses(family, baths):
    technology = tn.load_technology("weak", baths=baths, dephasing=1e-3, loss=1e-22, leak=1e-22)
    netlist = tn.compile(example("xor"), family=family, tech=technology)
    assert tn.simulate(netlist).ok
    assert tn.check(netlist).error_bound <= 1e-6


def test_sampled_errors_agree_with_the_analytic_ones():
    (found,) = tn.analyze(built("nor"), shots=100_000).outputs
    assert agrees(found.invalid.count, found.invalid.total, found.analytic_invalid)


def varied(netlist, quantity, value):
    """Whether it works with that much, either way, by simulation."""
    (neuron,), technology = netlist.neurons, netlist.technology
    if quantity in ("loss", "leak"):
        return tn.simulate(replace(netlist, technology=replace(technology, **{quantity: value}))).ok
    results = []
    for change in (value, -value):
        rails, changes = np.array(technology.rails), {}
        if quantity.endswith("rail"):
            rails[int(quantity == "cold_rail")] /= 1 + change
        elif quantity == "detuning":
            changes["epsilon"] = (neuron.epsilon[0] + change, *neuron.epsilon[1:])
        else:
            key = "beta_0" if quantity == "reference_baths" else "beta_r"
            changes[key] = getattr(neuron, key) / (1 + change)
        betas = {"a": rails[[0, 0, 1, 1]], "b": rails[[0, 1, 0, 1]]}
        (read,) = tn.simulate(edited(netlist, neuron.name, **changes), beta=betas).outputs.values()
        results.append(list(read) == [1, 0, 0, 0])
    return all(results)


@pytest.mark.filterwarnings("ignore:.*off resonance")
@pytest.mark.parametrize("real", [True, False])
def test_each_limit_of_the_data_sheet_from_both_sides(real):
    netlist = built("nor", strategy="direct") if real else tn.compile(example("nor"), tech="weak")
    sheet = data_sheet(netlist)
    assert (len(sheet.limits), sheet.warning) == (6 if real else 7, None)
    for quantity, limit in sheet.limits.items():
        assert varied(netlist, quantity, 0.99 * limit.fails), quantity
        assert not varied(netlist, quantity, 1.01 * limit.fails), quantity


def test_the_leak_at_which_the_error_doubles():
    netlist = built("nor", strategy="direct")
    leak = data_sheet(netlist).limits["leak"].error_doubles
    leakier = replace(netlist, technology=replace(netlist.technology, leak=leak))
    assert tn.check(leakier).error_bound / tn.check(netlist).error_bound == pytest.approx(2, 0.02)


def test_strong_couplings_get_a_warning(saved):
    assert "does not hold" in data_sheet(tn.compile(example("not"))).warning
    with pytest.warns(tn.TngraphWarning, match="local master equation"):
        tn.compile(example("not"), tech=saved("t.toml", with_line('chi = "2 GHz"')), **QUICK)


def test_untrimmed_gaps_lower_the_yield():
    netlist, keys = built("not"), {"tolerance": "0.5%", "samples": 30, "shots": 1}
    trimmed, left = (tn.analyze(netlist, untrimmed=u, **keys).tolerance for u in (False, True))
    assert trimmed.working.count == 30 > left.working.count + 5


def test_views_are_in_si(cli, tmp_path):
    (netlist := built("nor")).save(tmp_path / "n.json")
    assert re.search(
        r"T = 100 mK is 0.* GHz.*time +[\d.]+ [mµ]s", cli("compile", "n.json").out, re.S
    )
    assert re.search(r"environment +\S+ J\b.*Data sheet.*W/K", cli("analyze", "n.json").out, re.S)
    summary = json.loads(cli("simulate", "n.json", "--json").out)["summary"]
    assert summary["seconds"] == pytest.approx(netlist.time * SECONDS)
    page = tn.report(netlist)
    assert all(words in page for words in ("Data sheet", "7 MHz", "J/K"))


def test_the_ideal_model_is_refused_where_it_runs_away():
    netlist = built("not")
    lossless = replace(netlist, technology=replace(netlist.technology, loss=0.0, leak=0.0))
    with pytest.raises(tn.TngraphError, match="grow exponentially"):
        tn.simulate(lossless, model="ideal")
