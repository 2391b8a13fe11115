import csv
import shutil
import subprocess
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from matplotlib.figure import Figure
from scipy import constants

import tngraph as tn
from tests.support import COMMAND, DATA, EXAMPLES, circuit, error_of, example
from tngraph.physics.technology.units import Units
from tngraph.views.plots.studies import pareto_front

ADDER = EXAMPLES / "adder.tn"
GRID = {"N": [0, 2], "error": [1e-3, 1e-9], "beta_cold": [2, 3.5]}
RUNS = {"model": ["exact", "ideal"], "run_time_scale": [0.01, 1, 3]}


@pytest.fixture(scope="module")
def in_process():
    return tn.sweep(ADDER, GRID, workers=1)


def test_a_row_is_what_compile_and_simulate_give(in_process):
    assert [(row["N"], row["error"], row["beta_cold"]) for row in in_process[4:6]] == [
        (2, 1e-3, 2),
        (2, 1e-3, 3.5),
    ]
    netlist = tn.compile(example("adder", N=2), error=1e-9, beta_cold=3.5)
    row = in_process[-1]
    assert (row["status"], row["neurons"], row["time"]) == ("ok", 4, netlist.time)
    assert row["entropy"] == pytest.approx(tn.simulate(netlist).entropy.mean())


def test_a_failed_point_is_a_row(in_process):
    assert [row["status"] for row in in_process] == ["failed"] * 4 + ["ok"] * 4
    assert (in_process[0]["message"], in_process[0]["time"]) == (
        "`a` has width 0, but needs at least 1",
        None,
    )


def test_processes_and_the_file_give_the_same_numbers(in_process, tmp_path):
    assert tn.sweep(ADDER, GRID, workers=2, output=tmp_path / "s.csv") == in_process
    assert tn.load_sweep(tmp_path / "s.csv") == in_process


def test_a_cluster_gives_the_same_numbers(in_process, cluster):
    assert tn.sweep(ADDER, GRID, scheduler=cluster) == in_process
    assert tn.sweep(example("xor"), RUNS, scheduler=cluster) == tn.sweep(
        example("xor"), RUNS, workers=1
    )


@pytest.mark.parametrize(("coupling", "shots"), [("measure", 300_000), ("clock", 300)])
def test_noise_shots_split_the_same_way(cluster, coupling, shots):
    netlist = tn.compile(example("xor"), error=0.2, coupling=coupling)
    here, *elsewhere = (
        tn.simulate(netlist, noise=True, shots=shots, summary=True, **where)
        for where in ({}, {"workers": 2}, {"scheduler": cluster})
    )
    assert here.invalid > 0
    assert elsewhere == [here, here]


def test_a_killed_sweep_resumes_and_leaves_no_process(tmp_path):
    output = tmp_path / "s.csv"
    command = [
        *COMMAND,
        "sweep",
        ADDER,
        "--vary",
        "N=1..9",
        "--vary",
        "seed=0..4",
        "-o",
        output,
        "--workers",
        "2",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not output.exists() or output.read_text().count("\n") < 4:
            assert process.poll() is None
            time.sleep(0.02)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    alive = psutil.wait_procs(children, timeout=20)[1]
    assert children
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    with output.open("a") as stream:
        stream.write("8,3,ok,16,9,1")
    finished, reports = len(tn.load_sweep(output)), []
    rows = tn.sweep(
        ADDER,
        {"N": range(1, 9), "seed": range(4)},
        output=output,
        workers=1,
        progress=lambda *a: reports.append(a),
    )
    assert 3 <= finished < 32
    assert [done for _, done, _ in reports] == list(range(finished, 33))
    assert [(row["N"], row["seed"]) for row in tn.load_sweep(output)] == [
        (n, s) for n in range(1, 9) for s in range(4)
    ]
    assert all(row["neurons"] == 2 * row["N"] for row in rows)


def test_the_sample_of_format_1_opens_and_resumes(tmp_path):
    output = shutil.copy(DATA / "sweep_v1.csv", tmp_path)
    before = tn.load_sweep(output)
    with open(output, newline="") as stream:
        for row, cells in zip(before, csv.DictReader(stream), strict=True):
            assert {key: "" if row[key] is None else str(row[key]) for key in cells} == cells
    for _ in range(2):
        with pytest.warns(tn.TngraphWarning, match="1 row of this file took the noise to be Gauss"):
            rows = tn.sweep(
                DATA / "circuit_v1.tn", {"N": [0, 2, 3]}, output=output, workers=1, error=1e-3
            )
        assert rows[:2] == before
        assert rows == tn.load_sweep(output)
    assert [(row["noise"], row["setup"][:2]) for row in rows[1:]] == [
        ("gaussian", "v1"),
        ("jumps", "v2"),
    ]
    legend = tn.plot_pareto(rows, Figure().subplots()).get_legend()
    assert "Gaussian noise: the error is understated" in [t.get_text() for t in legend.get_texts()]
    assert [row["status"] for row in tn.load_sweep(output)] == ["failed", "ok", "ok"]


def test_the_sample_of_format_2_opens_and_resumes(tmp_path):
    output, reports = shutil.copy(DATA / "sweep_v2.csv", tmp_path), []
    grid = {"N": [2], "family": ["paper", "bare"]}
    rows = tn.sweep(
        DATA / "circuit_v1.tn", grid, output=output, progress=lambda *a: reports.append(a)
    )
    assert (rows, reports) == (tn.load_sweep(DATA / "sweep_v2.csv"), [("sweeping", 2, 2)])
    for row in rows:
        each = row["entropy"] / row["neurons"]
        assert row["entropy_ratio"] == pytest.approx(each / -np.log(row["error_bound"]))


def test_a_parameter_of_format_1_may_have_the_name_of_a_later_column(saved):
    text = (DATA / "sweep_v1.csv").read_text().replace("N,", "noise,", 1)
    rows = tn.load_sweep(saved("s.csv", text))
    assert [(row["param.noise"], row["noise"]) for row in rows] == [
        (0, "gaussian"),
        (2, "gaussian"),
    ]


def test_another_sweeps_file_is_left_alone(tmp_path, saved):
    output = shutil.copy(DATA / "sweep_v1.csv", tmp_path)
    assert "other fixed options" in str(
        error_of(tn.sweep, DATA / "circuit_v1.tn", {"N": [2]}, output=output)
    )
    assert "other columns" in str(error_of(tn.sweep, ADDER, {"seed": [2]}, output=output))
    assert tn.load_sweep(output) == tn.load_sweep(DATA / "sweep_v1.csv")
    notes = saved("notes.csv", "a,b\n1,2\n")
    assert "not a sweep's file" in str(error_of(tn.sweep, ADDER, {"seed": [2]}, output=notes))
    assert notes.read_text() == "a,b\n1,2\n"


@pytest.mark.parametrize(
    ("grid", "report"),
    [
        ({"eror": [1e-3]}, "did you mean `error`?"),
        ({"strategy": ["nro"]}, "did you mean `nor`?"),
        ({"N": []}, "has no values"),
        ({"N": range(1000), "seed": range(1000)}, "too many points"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(grid, report):
    assert report in str(error_of(tn.sweep, ADDER, grid))


def test_the_pareto_front():
    costs = np.array([[1, 10, 1], [10, 1, 1], [10, 10, 1], [10, 10, 0.1]])
    assert pareto_front(costs).tolist() == [True, True, False, True]


def test_a_changed_structure_or_technology_file_is_another_sweep(tmp_path, saved):
    wide, narrow = (circuit(body, "a, b, c") for body in ("y = a & b & c", "y = (a & b) & c"))
    grid, output = {"tech": [saved("t.toml", "beta_cold = 2")]}, tmp_path / "s.csv"
    assert tn.sweep(wide, grid, output=output) == tn.sweep(wide, grid, output=output)
    assert "another circuit" in str(error_of(tn.sweep, narrow, grid, output=output))
    saved("t.toml", "beta_cold = 3")
    assert "another circuit" in str(error_of(tn.sweep, wide, grid, output=output))


@pytest.mark.parametrize("coupling", ["measure", "clock", "autonomous"])
def test_the_model_and_the_run_time_are_those_of_simulate(coupling):
    netlist = tn.compile(example("xor"), coupling=coupling)
    rows = tn.sweep(example("xor"), RUNS, coupling=coupling, workers=1)
    for row in rows:
        result = tn.simulate(netlist, **{name: row[name] for name in RUNS})
        assert row["time"] == pytest.approx(netlist.time * row["run_time_scale"])
        assert row["entropy"] == pytest.approx(result.entropy.mean())
        assert (row["status"] == "ok") == result.ok
    short, usual, long = rows[:3]
    assert short["error_bound"] > 1e-6 >= usual["error_bound"]
    assert [row["proof"] for row in (short, usual, long)] == [None, "proved", None]
    assert "patterns fail" in short["message"]


def test_a_machine_with_its_own_clock_takes_no_scale():
    source = circuit("y = reg(a)", "a")
    (row,) = tn.sweep(source, {"run_time_scale": [2]}, coupling="autonomous")
    assert (row["time"], "cannot change a tick" in row["message"]) == (None, True)


def test_the_model_and_the_run_time_on_the_command_line(cli):
    command = ["sweep", EXAMPLES / "not.tn", "-o", "s.csv", "--workers", 1, "--vary"]
    assert cli(*command, "run-time-scale=2", "--model", "ideal").status == 0
    assert cli(*command, "run_time_scale=0,2.0,4", "--model", "ideal").status == 0
    none, twice, longer = tn.load_sweep("s.csv")
    assert (none["message"], longer["time"]) == (
        "`run_time_scale` must be positive",
        2 * twice["time"],
    )
    assert "other fixed options" in cli(*command, "run_time_scale=2").err
    assert "did you mean `ideal`?" in cli(*command, "model=idael").err


@pytest.mark.parametrize("name", ["model", "run_time_scale", "effort", "seconds"])
def test_a_parameter_keeps_a_name_that_sweeps_came_to_use(name, saved, tmp_path):
    path = saved("c.tn", f"circuit c<{name} = 1>(a[{name}]) -> (y[{name}]) {{ y = ~a }}")
    for _ in range(2):
        rows = tn.sweep(path, {name: [2, 3]}, output=tmp_path / "s.csv", workers=1)
        assert [(row[name], row["neurons"]) for row in rows] == [(2, 2), (3, 3)]


@pytest.mark.filterwarnings("ignore::tngraph.TngraphWarning")
def test_a_temperature_gives_seconds_and_a_table_in_si(cli):
    command = ["sweep", EXAMPLES / "not.tn", "-o", "s.csv", "--workers", 1, "--vary"]
    assert "J/K" not in cli(*command, "kelvin=none").out
    assert "seconds" not in tn.load_sweep("s.csv")[0]
    shown = cli(*command, "kelvin=none,0.1").out.splitlines()
    natural, cold = tn.load_sweep("s.csv")
    assert natural["seconds"] is None
    assert cold["seconds"] == pytest.approx(cold["time"] * constants.hbar / (constants.k * 0.1))
    assert Units(0.1).time(cold["time"]) in shown[3]
    assert f"{cold['entropy'] * constants.k:.3g} J/K" in shown[3]
    assert "J/K" not in shown[2]
    assert cli(*command, "kelvin=none").status == 0
    assert tn.load_sweep("s.csv") == [cold, natural]
    pd.read_csv("s.csv", dtype=str).drop(columns="seconds").to_csv("s.csv", index=False)
    assert cli(*command, "kelvin=none,0.1").status == 0
    assert tn.load_sweep("s.csv") == [natural, cold]
