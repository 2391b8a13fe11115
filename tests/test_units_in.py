"""Units go in as they come out: in files, flags, sweeps and Python."""

import csv
import io
import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import Boltzmann, hbar

import tngraph as tn
from tests.support import DATA, EXAMPLES, error_of

DEVICE = EXAMPLES / "superconducting.toml"
SAVED = DATA / "released" / "243b169" / "superconducting.json"
SECONDS = hbar / (Boltzmann * 0.1)
QUICK = ("--tech", DEVICE, "--family", "bare", "--error", "1e-3")


def gamma_of(text):
    return tn.load_technology(DEVICE, gamma=text).gamma / SECONDS


@pytest.mark.parametrize(
    "text",
    [
        *("7 MHz", "2π × 7 MHz", "2π×7MHz", "2*pi*7e6 /s", "2pi x 7 MHz", "2 π · 7 MHz"),
        *("7 MHz × 2π", "7 × 2π MHz", "7 2π MHz", "(2π) 7 MHz", r"2\pi \times 7 MHz"),
        *("2π × 7 × 10⁶ s⁻¹", "2*PI*7*10^6 rad/s", "2π 7/us", "43.98229715 Mrad/s", "7*2*pi MHz"),
    ],
)
def test_two_pi_counts_once(text):
    assert gamma_of(text) == pytest.approx(2 * math.pi * 7e6, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "rate"), [("2π MHz", 2e6 * math.pi), ("10⁶ /s", 1e6), ("7e6 rad/s", 7e6)]
)
def test_other_rates(text, rate):
    assert gamma_of(text) == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(
    "text", ["44 MHz/2π", "12π MHz", "2π × 2π MHz", "2π × 7", "2π × 30 neV", "1.2pi MHz", "2π"]
)
def test_a_doubtful_pi_is_refused(text):
    assert "`gamma`" in error_of(gamma_of, text).message


def test_a_file_may_write_two_pi():
    found = tn.load_technology(DATA / "two_pi.toml")
    assert found.gamma / SECONDS == pytest.approx(2 * math.pi * 7e6)


def test_what_is_printed_is_read_back():
    units = tn.load_technology(DEVICE).units
    for value in (10 ** np.random.default_rng(0).uniform(-16, 3, 20)).tolist():
        written = {
            "gamma": units.rate(value, 9),
            "max_gap": units.frequency(value, 9),
            "leak": units.conductance(value, 9),
            "lifetime": units.time(1 / value, 9),
            "t_environment": units.temperature(value, 9),
        }
        found = tn.load_technology(DEVICE, **written)
        read = [found.gamma, found.max_gap, found.leak, found.loss, found.beta_environment]
        assert read == pytest.approx([value] * 5, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [("lifetime", "100 us", "5 us"), ("t_hot", "100 mK", "120 mK"), ("t_cold", "50 mK", "20 mK")],
)
def test_a_change_is_the_file_edited(key, old, new, saved):
    edited = tn.load_technology(saved("t.toml", DEVICE.read_text().replace(old, new)))
    assert tn.load_technology(DEVICE, **{key: new}) == edited


def test_a_new_rail_leaves_the_rates_of_a_technology_as_they_were_in_si():
    before = tn.load_technology(DEVICE)
    after = tn.load_technology(before, t_hot="120 mK")
    assert after.kelvin / after.beta_hot == pytest.approx(0.12)
    assert (after.kelvin, after.gamma, after.beta_cold) == (0.1, before.gamma, 2)


@pytest.mark.parametrize("rail", [{"t_hot": "120 mK"}, {"t_cold": "30 mK"}])
def test_a_read_level_in_kelvin_stays_where_it_is(rail, saved):
    path = saved("t.toml", DEVICE.read_text() + 'read_low = "85 mK"\nread_high = "60 mK"\n')
    for source in (path, tn.load_technology(path)):
        found = tn.load_technology(source, **rail)
        assert [found.kelvin / beta for beta in found.read_levels] == pytest.approx([0.085, 0.06])


def test_a_bare_number_stays_natural_and_is_warned_of_only_beside_si():
    with pytest.warns(tn.TngraphWarning, match=r"`max_gap` = 4 .* 8\.335 GHz"):
        assert tn.load_technology(DEVICE, max_gap=4).max_gap == 4
    with warnings.catch_warnings(action="error"):
        assert tn.load_technology(max_gap=4, lifetime=100, kelvin=0.1).loss == 0.01
        assert tn.load_technology(DEVICE, loss=0, delta=0.2).loss == 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "lifetime=5us"], "`t_hot` and `t_cold`, or `kelvin`"),
        ([*QUICK, "--set", "lifetme=5us"], "`lifetime`?"),
        ([*QUICK, "--set", "t_cold=1K"], "below `t_hot`"),
        ([*QUICK, "--set", "t_hot=0.12"], "needs a unit"),
        ([*QUICK, "--set", "input0.gamma=1MHz"], "input1"),
        ([*QUICK, "--set", "lifetime=5us,loss=0"], "the same thing"),
        ([*QUICK, "--set", "t_hot=1K", "--beta-hot", "1"], "the same thing"),
        ([*QUICK, "--max-gap", "8 mK"], "needs a frequency"),
    ],
)
def test_a_bad_flag_is_not_blamed_on_the_file(flags, words, cli):
    done = cli("compile", EXAMPLES / "not.tn", *flags)
    assert (done.status, words in done.err, ".toml" in done.err) == (2, True, False)


def test_flags_and_keywords_take_units(cli):
    flags = ("--set", "lifetime=50us", "--set", "t_hot=120 mK", "--max-gap", "8GHz", "--json")
    done = cli("compile", EXAMPLES / "not.tn", *QUICK, *flags)
    technology, seconds = json.loads(done.out)["technology"], hbar / (Boltzmann * 0.12)
    assert seconds / technology["loss"] == pytest.approx(50e-6)
    assert technology["max_gap"] / seconds == pytest.approx(2 * math.pi * 8e9)
    changed = tn.load_technology(DEVICE, lifetime="50 us", t_hot="120 mK")
    options = {"tech": changed, "family": "bare", "error": 1e-3, "max_gap": "8 GHz"}
    assert tn.compile(tn.load(EXAMPLES / "not.tn"), **options).to_json() == done.out


@pytest.mark.parametrize("against", [(), ("--against", EXAMPLES / "nor.tn")])
def test_a_saved_machine_is_tried_on_another_device(against, cli):
    assert cli("check", SAVED, *against, "--set", "lifetime=1ms").status == 0
    assert cli("check", SAVED, *against, "--set", "lifetime=100ns").status == 1


def test_a_change_that_cannot_reach_a_neuron_is_warned_of(cli):
    unequal = DATA / "reference" / "version3" / "nor_unequal.json"
    assert "has its own `chi`" in cli("export", unequal, "--to", "csv", "--set", "chi=0.1").err


def test_a_sweep_takes_units_and_resumes(cli, tmp_path):
    command = ("sweep", EXAMPLES / "not.tn", *QUICK, "--set", "loss=0", "--workers", 1)
    assert cli(*command, "--vary", "lifetime=20us,100us", "-o", "s.csv").status == 0
    rows = tn.load_sweep(tmp_path / "s.csv")
    device = tn.load_technology(DEVICE, lifetime="20 us")
    direct = tn.compile(tn.load(EXAMPLES / "not.tn"), tech=device, family="bare", error=1e-3)
    assert (rows[0]["lifetime"], rows[0]["time"]) == ("20us", direct.time)
    assert rows[0]["entropy"] != rows[1]["entropy"]
    assert cli(*command, "--vary", "lifetime=20 µs,100 us", "-o", "s.csv").status == 0
    assert tn.load_sweep(tmp_path / "s.csv") == rows


def test_a_circuit_may_still_have_a_parameter_called_lifetime(saved):
    path = saved("c.tn", "circuit c<lifetime = 1>(a[lifetime]) -> (y[lifetime]) { y = ~a }")
    assert tn.sweep(path, {"lifetime": [2]}, workers=1)[0]["neurons"] == 2


def test_the_parts_are_exported_in_si():
    netlist = tn.load_netlist(SAVED)
    places = {"input2.gamma": "4 MHz", "output.lifetime": "20 us"}
    netlist = replace(netlist, technology=tn.load_technology(netlist.technology, **places))
    (row,) = csv.DictReader(io.StringIO(tn.export(netlist, to="csv")))
    neuron = netlist.neuron()
    wanted = {
        "gamma_1_over_2pi_hz": 7e6,
        "gamma_2_over_2pi_hz": 4e6,
        "chi_over_2pi_hz": 3e6,
        "lifetime_0_seconds": 100e-6,
        "lifetime_z_seconds": 20e-6,
        "epsilon_1_hz": neuron.epsilon[1] / SECONDS / (2 * math.pi),
        "mu_over_2pi_hz": neuron.mu / SECONDS / (2 * math.pi),
        "t_0_kelvin": 0.1 / neuron.beta_0,
        "run_time_seconds": neuron.run_time * SECONDS,
        "capacity_joules_per_kelvin": neuron.capacity * Boltzmann,
        "beta_0": neuron.beta_0,
    }
    assert {name: float(row[name]) for name in wanted} == pytest.approx(wanted, rel=1e-9, abs=0)
    assert {row[name] for name in ("beta_r", "t_r_kelvin", "epsilon_m_hz")} == {""}
