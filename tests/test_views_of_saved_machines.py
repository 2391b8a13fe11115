"""Dates and inner signals are shown in their own terms."""

import json
import re
from datetime import date, timedelta

import tngraph as tn
from tests.support import REFERENCE
from tngraph.views.colours import colour_of


def test_a_classifier_of_dates_is_version_3_and_plots_dates(cli, saved, tmp_path):
    days = [date(2015, 1, 1) + timedelta(100 * k) for k in range(20)]
    rows = (f"{day},{k * 7 % 5},{'old' if k < 10 else 'new'}\n" for k, day in enumerate(days))
    data = saved("made.csv", "made,size,age\n" + "".join(rows))
    for ignored, version in (("made", 2), ("size", 3)):
        cli("train", data, "--label", "age", "--ignore", ignored, "-o", "age.json")
        assert json.loads((tmp_path / "age.json").read_text("utf-8"))["version"] == version
    cli("train", data, "--label", "age", "--holdout", "0", "-o", "age.json")
    ax = tn.plot_regions(tn.load_netlist("age.json"), data, x="made", y="size")
    marks = ax.xaxis.get_majorticklocs()
    years = [str((date(1970, 1, 1) + timedelta(mark)).year) for mark in marks]
    assert ax.xaxis.get_major_formatter().format_ticks(marks) == years
    assert "2017" in years


def test_a_diagram_reads_no_bit_off_a_signal_with_its_own_levels():
    netlist = tn.load_netlist(REFERENCE / "version3" / "adder_wide_levels.json")
    pattern, technology = dict.fromkeys(netlist.inputs, 1), netlist.technology
    dot = tn.draw(netlist, inputs=pattern).dot
    assert "→ X" not in dot
    assert len(re.findall("→ [01]", dot)) < len(netlist.signal_index) + len(netlist.outputs)
    assert colour_of(technology.beta_cold, technology) in dot
