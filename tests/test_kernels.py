"""Kernels with a stale cache, with none, and not compiled at all."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import tngraph as tn
from tests.support import ROOT, example

SMALL = """
import tngraph as tn
neuron = tn.design_neuron([-1], -0.5, alpha=8, mu=1e-9, capacity=100, run_time=1e9)
print(tn.respond(neuron, [1.0]).flux)
"""
WHOLE = """
import json, tngraph as tn
source = tn.load("examples/full_adder.tn")
measured, clocked = tn.compile(source), tn.compile(source, coupling="clock")
found = [
    tn.simulate(measured, random=5000, summary=True).entropy,
    tn.simulate(measured, {"a": 1, "b": 1, "cin": 0}, noise=True).beta["sum"],
    tn.simulate(clocked, {"a": 1, "b": 1, "cin": 0}, noise=True).beta["sum"],
    tn.check(measured).error_bound,
]
"""


def run(script, folder, **setting):
    command = [sys.executable, "-W", "error", "-c", script]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | setting, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(
        ROOT / "tngraph", tmp_path / "tngraph", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def test_an_edit_of_a_callee_in_another_file_reaches_a_cached_kernel(copy):
    before = run(SMALL, copy)
    callee = copy / "tngraph" / "physics" / "rates" / "occupation.py"
    callee.write_text(
        callee.read_text("utf-8").replace("small * large", "0.5 * small * large"), "utf-8"
    )
    assert run(SMALL, copy) != before


def test_no_folder_can_hold_the_cache(copy):
    # A file in place of each folder stops even the superuser.
    for folder in [copy / "tngraph", *(copy / "tngraph").rglob("*/")]:
        if folder.is_dir():
            (folder / "__pycache__").touch()
    (blocked := copy / "blocked").touch()
    setting = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "below"))
    assert run(SMALL, copy, **setting) == run(SMALL, ROOT)


def test_plain_python_gives_the_same_numbers():
    plain, compiled = (
        json.loads(run(WHOLE + "print(json.dumps(found))", ROOT, NUMBA_DISABLE_JIT=setting))
        for setting in "10"
    )
    assert plain == pytest.approx(compiled, rel=1e-6)
    assert plain[-1] == pytest.approx(tn.check(tn.compile(example("full_adder"))).error_bound)
