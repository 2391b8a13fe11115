import json
import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

import tngraph as tn
from tests.support import COMMAND, EXAMPLES, REFERENCE, needs_abc
from tngraph.cli.app import COMMANDS

ADDER, XOR = EXAMPLES / "adder.tn", EXAMPLES / "xor.tn"


def test_the_table_shows_buses_as_numbers(cli):
    done = cli(
        "simulate", ADDER, "--param", "N=8", "--input", "a=200,b=0x64", "--input", "a=1,b=0b10"
    )
    header, _, first, second = (line.split() for line in done.out.splitlines()[:4])
    assert header == ["a", "b", "│", "s", "cout", "β(s)", "β(cout)", "entropy"]
    assert (first[:5], second[:5]) == (["200", "100", "│", "44", "1"], ["1", "2", "│", "3", "0"])
    assert "leaves out the measuring agent and the clock" in done.out
    assert done.status == 0


@pytest.mark.parametrize(
    ("flags", "legend"),
    [
        ((), "β is 1/temperature. An output is 0 if hot (β ≤ 1.1), and 1 if cold (β ≥ 1.8)."),
        (  # 100 mK / 1.1, and 50 mK / 0.9
            ("--set", "t_hot=100mK,t_cold=50mK"),
            "An output is 0 if hot (T ≥ 90.91 mK), and 1 if cold (T ≤ 55.56 mK).",
        ),
    ],
)
def test_the_table_says_how_a_temperature_reads(flags, legend, cli):
    *_, shown, caveat = cli("simulate", XOR, *flags).out.splitlines()
    assert shown == legend
    reset = json.loads(cli("simulate", XOR, "--summary", "--json").out)["reset_entropy"]
    in_its_unit = reset * (1.380649e-23 if flags else 1)
    assert f"The reset adds {in_its_unit:.3g}" in caveat


def panels_of(page):
    """The flags of a help page, by the title of their panel."""
    parts = re.split(r"(?m)^╭─ (.*?) ─.*$", page)
    listed = (re.findall(r"(?m)^│ (?:\*  |   )?(--[\w-]+)", body) for body in parts[2::2])
    return {title: flags for title, flags in zip(parts[1::2], listed, strict=True) if flags}


@pytest.mark.parametrize("command", COMMANDS)
def test_help_starts_with_a_few_flags_and_ends_with_the_experiments(command, cli):
    page = cli(command, "--help").out
    assert page.startswith(f"Usage: tngraph {command} ")
    if command != "examples":
        panels = panels_of(page)
        assert next(iter(panels)) == "Start here"
        assert max(map(len, panels.values())) <= 12
    if command == "simulate":
        assert {"--no-clock", "--clock-plan", "--sigma"} <= set([*panels.values()][-1])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--header", "2"), "the classifier options, such as --header, need --data"),
        (("--data", "rows.csv", "--no-clock"), "excludes --no-clock"),
        (("--data", "rows.csv", "--model", "ideal"), "excludes --model"),
    ],
)
def test_flags_for_data_and_for_patterns_do_not_mix(flags, message, cli):
    done = cli("simulate", XOR, *flags)
    assert (done.status, message in done.err) == (2, True)


def test_json_rows_are_printed_at_status_1_too(cli):
    done = cli("simulate", REFERENCE / "not_paper_e20.json", "--json")
    data = json.loads(done.out)
    assert (done.status, data["time"]) == (1, 1e8)
    assert data["rows"][1] == {
        "inputs": {"a": 1},
        "outputs": {"y": None},
        "beta": {"y": pytest.approx(1.53742, abs=1e-5)},
        "entropy": pytest.approx(0.030627, rel=1e-4),
    }
    assert " X " in cli("simulate", REFERENCE / "not_paper_e20.json").out
    assert cli("simulate", REFERENCE / "not_paper_e20.json", "--model", "ideal").status == 0


def test_shots_that_read_alike_share_a_row(cli):
    done = cli("simulate", XOR, "--error", "0.2", "--noise", "--shots", "500", "--input", "a=1,b=0")
    rows = [line.split() for line in done.out.splitlines()[2:4]]
    assert [row[3] for row in rows] == ["1", "X"]
    assert sum(int(row[6]) for row in rows) == 500


def test_compile_check_and_simulate_a_saved_netlist(cli):
    compiled = cli("compile", ADDER, "--coupling", "clock", "-o", "net é;.json", "--json")
    assert json.loads(compiled.out) == json.loads(tn.load_netlist("net é;.json").to_json())
    assert json.loads(cli("check", "net é;.json", "--json").out)["proof"]["status"] == "proved"
    done = cli("simulate", "net é;.json", "--summary", "--random", "9", "--strategy", "nor")
    assert "worst droop" in done.out
    assert "--strategy has no effect" in done.err
    assert cli("check", "net é;.json", "--against", ADDER, "--param", "N=5").status == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["draw", "-o", "out.svg"],
        ["draw", "-o", "out.dot", "--view", "logic"],
        [
            "draw",
            "-o",
            "out.dot",
            "--view",
            "machine",
            "--input",
            "node=1,graph=0,exp=1",
            "--beta",
            "β₀=1.1",
        ],
        ["simulate", "--vcd", "out.vcd"],
        ["equations", "-o", "out.tex", "--neuron", "edge"],
        ["equations", "-o", "out.py", "--derivative", "exp", "--only", "edge"],
        ["export", "-o", "out.blif"],
        ["export", "-o", "out.tn"],
        ["plot", "-o", "out.svg", "--kind", "response", "--x", "exp", "--y", "β₀"],
    ],
    ids=" ".join,
)
def test_awkward_names_pass_through_every_command(cli, saved, arguments):
    path = saved(
        "c.tn", "circuit digraph(node, graph, exp, β₀) -> (edge) { edge = node & graph | exp ^ β₀ }"
    )
    assert cli(arguments[0], path, *arguments[1:]).status == 0
    assert "exp" in path.with_name(arguments[2]).read_text("utf-8") or "machine" in arguments


@pytest.mark.parametrize(
    ("arguments", "report"),
    [
        (["simulat"], "simulate"),
        (["simulate"], "FILE"),
        (["simulate", "absent.tn"], "absent.tn: error: no such file"),
        (["simulate", XOR, "--strategy", "best"], "best"),
        (["simulate", XOR, "--input", "a=1,b"], "expects name=value"),
        (["simulate", XOR, "--input", "a=1,b=2"], "2 does not fit `b`"),
        (["simulate", XOR, "--beta", "a=warm"], "needs a number"),
        (["simulate", XOR, "--plot", "t.gif"], "must end in .png"),
        (["simulate", ADDER, "--param", "N=7"], "--random N"),
        (["simulate", ADDER, "--param", "N=x"], "must be a whole number"),
        (["draw", XOR, "-o", "nowhere/x.svg"], "there is no folder"),
        (["draw", XOR, "-o", "x.svg", "--only", "z"], "there is no output `z`"),
        (["export", XOR], "give --to"),
        (["plot", XOR, "-o", "x.png", "--kind", "loss"], "was trained"),
        (["sweep", XOR, "--vary", "error"], "expects name=values"),
    ],
)
def test_bad_usage_has_status_2(cli, tmp_path, arguments, report):
    done = cli(*arguments)
    assert (done.status, done.out, report in done.err) == (2, "", True)
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(cli, tmp_path):
    cli("examples", ".")
    (tmp_path / "xor.tn").write_text("mine")
    assert "left as it is" in cli("examples", ".").err
    for target in ("adder.tn", "full_adder.tn"):
        assert "would be overwritten" in cli("export", "adder.tn", "-o", target).err
        assert (tmp_path / target).read_bytes() == (EXAMPLES / target).read_bytes()
    assert (tmp_path / "xor.tn").read_text() == "mine"


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.tn")), ids=lambda path: path.stem)
def test_every_example_runs(cli, path):
    done = cli("simulate", path, "--summary", "--json")
    assert (done.status, json.loads(done.out)["wrong"]) == (0, 0)


def test_importing_loads_no_heavy_library_and_the_api_is_whole():
    script = (
        "import sys, tngraph; print(sorted({'numpy', 'numba', 'sympy', 'networkx'} & "
        "set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
    assert all(getattr(tn, name).__doc__ for name in tn.__all__)


def test_the_first_run_says_that_it_compiles_kernels(tmp_path):
    setting = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [*COMMAND, "check", REFERENCE / "xor_measured.json"]
    runs = [subprocess.run(command, env=setting, capture_output=True, text=True) for _ in range(2)]
    assert ["compiling kernels" in run.stderr for run in runs] == [True, False]


def test_a_closed_pipe_leaves_no_traceback():
    command = [*COMMAND, "simulate", REFERENCE / "xor_measured.json", "--random", "30000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


@needs_abc
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_traceback_child_or_file(tmp_path, stop):
    command = [
        *COMMAND,
        "compile",
        EXAMPLES / "multiplier.tn",
        "--param",
        "N=40",
        "--strategy",
        "nor",
        "-o",
        "n.json",
    ]
    setting = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=setting,
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background of a shell inherits a Ctrl-C that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (children := psutil.Process(process.pid).children()):
            assert process.poll() is None
            time.sleep(0.01)
        time.sleep(0.05)
        process.send_signal(stop)
        assert process.stderr.read().endswith("interrupted\n")
    assert process.returncode == 130
    assert not any(child.is_running() for child in children)
    assert not list(tmp_path.iterdir())
