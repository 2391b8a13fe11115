"""Columns that label the rows of a vector file, state tables, and names in a VCD."""

import random

import pandas as pd
import pytest
from vcd.reader import TokenKind, tokenize

import tngraph as tn
from tests.support import DATA, EXAMPLES, circuit, error_of, example, needs_abc
from tests.ticking import run_ticks
from tngraph import limits

pytestmark = pytest.mark.filterwarnings("error::tngraph.TngraphWarning")


@pytest.fixture(scope="module")
def counter():
    return tn.compile(example("counter"))


def counts(counter, saved, title, cells):
    """From a file, once a DataFrame has given the same."""
    path = saved("v.csv", "\n".join([f"{title},enable", *(f"{cell},1" for cell in cells)]))
    found = tn.simulate(counter, vectors=path).outputs["q"].tolist()
    assert tn.simulate(counter, pd.read_csv(path)).outputs["q"].tolist() == found
    return found


@needs_abc
def test_a_sample_with_a_column_of_ticks(cli):
    files = DATA / "verilog"
    done = cli("simulate", files / "counter.v", "--vectors", files / "ticks.csv", "-o", "r.csv")
    assert (done.status, pd.read_csv("r.csv").q.tolist()) == (0, [0, 1, 2])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("tick", "012"),
        ("Cycle", "789"),
        ("time", [0, 2.5, 5]),
        ("clk", "111"),
        ("CLOCK_50", "CCC"),
        ("step", ["start", "go on", "end"]),
    ],
)
def test_a_label_gives_no_input(counter, saved, title, cells):
    assert counts(counter, saved, title, cells) == [0, 1, 2]


@pytest.mark.parametrize(("title", "cells"), [("tick", "013"), ("tick", "010"), ("time", "026")])
def test_rows_that_are_not_tick_after_tick_are_refused(counter, saved, title, cells):
    error = error_of(counts, counter, saved, title, cells)
    assert (error.location.line, error.message) == (
        4,
        f"`{title}` goes from {cells[1]} to {cells[2]}",
    )


def test_a_clock_that_toggles_is_remarked_on(counter, saved):
    with pytest.warns(tn.TngraphWarning, match="each row is one whole tick"):
        assert counts(counter, saved, "clk", "010") == [0, 1, 2]
    assert "`clk_en` is neither" in error_of(counts, counter, saved, "clk_en", "010").message


@pytest.mark.parametrize(("name", "options"), [("counter", ["--ticks", 5]), ("xor", [])])
def test_the_file_of_several_shots_is_a_vector_file(cli, name, options):
    source = EXAMPLES / f"{name}.tn"
    cli("simulate", source, *options, "--noise", "--shots", 2, "-o", "shots.csv")
    assert cli("simulate", source, "--vectors", "shots.csv", "-o", "again.csv").status == 0
    first, again = pd.read_csv("shots.csv"), pd.read_csv("again.csv")
    if options:
        assert again.q.tolist() == first.q[first.shot == 0].tolist()
    else:
        assert again.y.tolist() == first.y.tolist()


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ("1- ANY a 0\n00 a a 0\n01 a b 0\n0- b b 1", [0, 0, 0]),
        ("1- any a 0\n00 a a 0\n01 a b 0\n0- b ANY 1", [0, 0, 0]),
        ("-- a any 0\n1- any any 1\n0- any a 0", [0, 1, 0]),
    ],
)
def test_any_is_every_state_unless_the_machine_can_enter_it(rows, wanted):
    machine = tn.parse(f".i 2\n.o 1\n{rows}", format="kiss2")
    patterns = [{"x0": 0, "x1": 1}, {"x0": 1, "x1": 0}, {"x0": 0, "x1": 0}]
    assert run_ticks(machine, patterns, "z0") == wanted


@pytest.mark.parametrize("kind", ["kiss2", "pla"])
def test_a_vast_table_is_refused_before_it_is_built(kind):
    row = ["1" * 8000, *["a", "a"] * (kind == "kiss2"), "1" * 8000]
    error = error_of(tn.parse, f".i 8000\n.o 8000\n{' '.join(row)}", format=kind)
    assert (error.location.line, "too many cells" in error.message) == (3, True)


def test_the_rows_of_a_state_table_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "STATE_TABLE_ROWS", 9)
    rows = [f"1 s{k} s{k + 1} 0" for k in range(20)]
    assert error_of(tn.parse, "\n".join([".i 1", ".o 1", *rows]), format="kiss").location.line == 12


def test_names_in_a_vcd_can_be_matched(tmp_path):
    labels = {
        "α": "alpha",
        "β₀": "beta0",
        "a[0]": "a_bit0",
        "a_0": "a_0",
        "b[0]": "b_0",
        "é": "e_1",
        "e": "e",
        "$end 中": "_end_u4E2D",
    }
    source = circuit("y = ~e", ", ".join(f"`{name}`" for name in labels))
    generator = random.Random(1)
    bits = {name: generator.getrandbits(1) for name in labels}
    with pytest.warns(tn.TngraphWarning, match="it holds `α`.* as `alpha`"):
        tn.write_vcd(tn.transient(tn.compile(source), bits), tmp_path / "t.vcd")
    with (tmp_path / "t.vcd").open("rb") as stream:
        tokens = list(tokenize(stream))
    values = dict(t.scalar_change for t in tokens if t.kind is TokenKind.CHANGE_SCALAR)
    wires = {
        t.var.reference: t.var.id_code
        for t in tokens
        if t.kind is TokenKind.VAR and t.var.size == 1
    }
    assert {name: int(values[wires[label]]) for name, label in labels.items()} == bits
    assert 'a_bit0 is "a[0]".' in next(t.comment for t in tokens if t.kind is TokenKind.COMMENT)
