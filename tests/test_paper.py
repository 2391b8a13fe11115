"""The facts that the figures of examples/paper.py show."""

import runpy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import tngraph as tn
from tests.support import EXAMPLES, ROOT, reference

paper = SimpleNamespace(**runpy.run_path(str(EXAMPLES / "paper.py")))


def test_the_script_draws_every_figure_of_the_docs(tmp_path):
    paper.main(tmp_path)
    drawn = {path.name for path in tmp_path.iterdir() if path.stat().st_size > 10_000}
    assert drawn == {path.name for path in (ROOT / "docs" / "figures").glob("paper_*.png")}


def test_the_ideal_curve_tends_to_a_step():
    step = np.where(paper.BETAS < 1.5, 2, 1)
    misses = [np.abs(paper.transfer(gap).steady_beta - step).mean() for gap in (5, 20, 80, 320)]
    assert misses == sorted(misses, reverse=True)
    assert misses[-1] < 0.005


def test_error_falls_as_dissipation_rises():
    entropy, wrong, invalid = paper.trade_off()
    assert (np.diff(entropy) > 0).all()
    assert (np.diff(wrong) < 0).all()
    assert (np.diff(invalid) < 0).all()


def test_dissipation_nearly_vanishes_where_the_input_equals_the_reference():
    entropy = paper.transfer(20).entropy
    assert paper.BETAS[entropy.argmin()] == pytest.approx(1.5, abs=0.01)
    assert entropy.min() < 1e-4 * entropy.max()


@pytest.mark.parametrize("gap_z", [0.1, 1.5])
def test_threshold_and_slope_match_the_formulas_and_the_curve(gap_z):
    neuron = paper.inverter(20, tn.load_technology(epsilon_z=gap_z))
    changes = {"technology": neuron.technology, "neurons": [neuron], "outputs": []}
    netlist = replace(reference("not_paper_e20"), **changes)
    threshold, slope = map(float, tn.Equations(netlist).threshold_and_slope("NOT"))
    shift = np.log((1 + np.cosh(gap_z)) / (1 + np.cosh(2 * gap_z))) / 40
    assert threshold == pytest.approx(1.5 * (1 + gap_z / 20) + shift)
    assert slope == pytest.approx(-20 / gap_z * np.tanh(gap_z / 4))
    betas = np.linspace(1.3, 1.8, 5001)
    measured = np.gradient(tn.respond(neuron, betas[:, None], model="ideal").steady_beta, betas)
    assert (betas[measured.argmin()], measured.min()) == pytest.approx((threshold, slope), abs=2e-4)


def test_the_regimes_meet_where_the_paper_says():
    neuron = paper.inverter(2, tn.load_technology(epsilon_z=1))
    assert tn.respond(neuron, [[1.5], [1.5 * 3 / 2]]).virtual_beta == pytest.approx([1.5, 0])


def test_nor_majority_and_xor_compute_their_tables():
    def bits(neuron):
        corners = np.indices((2,) * neuron.fanin).reshape(neuron.fanin, -1).T + 1
        beta = tn.respond(neuron, corners, model="ideal").beta
        return "".join("0" if each <= 1.1 else "1" if each >= 1.8 else "X" for each in beta)

    assert (bits(paper.nor()), bits(paper.majority())) == ("1000", "00010111")
    assert tn.simulate(paper.xor()).outputs["y"].tolist() == [0, 1, 1, 0]


def test_the_master_equation_leaves_the_approximation():
    assert np.ptp(paper.transfer(20, "exact").steady_beta) < 1e-3
    assert (
        np.abs(paper.transfer(2, "exact").steady_beta - paper.transfer(2).steady_beta).max() < 0.01
    )
