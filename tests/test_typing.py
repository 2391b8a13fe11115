"""What a user's type checker sees."""

import inspect
import os
import re
import subprocess
import sys
from typing import get_args

import pytest

import tngraph as tn
from tests.support import ROOT
from tngraph.analysis.sweeps.keywords import SweepKeywords
from tngraph.compiler.options import Options
from tngraph.physics.technology.keywords import TechnologyKeywords
from tngraph.physics.technology.presets import TECHNOLOGY_KEYS

SAMPLE = """import tngraph as tn
from tngraph import simulaet  # wrong
circuit = tn.load("a.tn")
tn.compile(circuit, strategy="nor")
tn.complie(circuit)  # wrong
tn.compile(circuit, stratgy="nor")  # wrong
tn.sweep(circuit, {"seed": [1]}, strategy="nor", kelvin=0.1, model="ideal", workers=1)
tn.sweep(circuit, {"seed": [1]}, stratgy="nor")  # wrong
tn.load_technology("paper", beta_cold=3, baths="bosonic")
tn.load_technology("paper", beta_clod=3)  # wrong
tn.Classifier.from_sklearn(None, [], blur=0.1)
tn.Classifier.from_sklearn(None, [], blurr=0.1)  # wrong
"""


def test_mypy_catches_a_misspelt_name_or_keyword(saved):
    pytest.importorskip("mypy")
    path = saved("sample.py", SAMPLE)
    # Other libraries are left out, since they take most of the time.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, "--cache-dir", os.devnull, path.name],
        cwd=path.parent,
        env=os.environ | {"MYPYPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    wrong = [k for k, line in enumerate(SAMPLE.split("\n"), 1) if line.endswith("# wrong")]
    assert list(map(int, re.findall(r"sample.py:(\d+): error", done.stdout))) == wrong, done.stdout


def test_the_typed_keywords_are_the_real_ones():
    assert set(TechnologyKeywords.__annotations__) == set(TECHNOLOGY_KEYS)
    assert set(Options().stated()) <= set(SweepKeywords.__annotations__)
    (typed,) = get_args(tn.Classifier.from_sklearn.__annotations__["parameters"])
    assert set(typed.__annotations__) == set(inspect.signature(tn.Classifier).parameters)
