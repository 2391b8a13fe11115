"""The promises to users, against what release f4aa4a0 wrote and offered."""

import inspect
import json
import re

import numpy as np
import pytest

import tngraph as tn
from tests.support import DATA

RELEASED = DATA / "released"
RESULTS = json.loads((RELEASED / "results.json").read_text())
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize("name", RESULTS)
def test_a_released_netlist_gives_the_same_beta_and_entropy(name, model):
    found = tn.simulate(tn.load_netlist(RELEASED / f"{name}.json"), model=model)
    before, tolerance = RESULTS[name][model], 1e-6 if name == "refresh" else 1e-9
    for output, beta in before["beta"].items():
        np.testing.assert_allclose(found.beta[output], np.array(beta, float), rtol=tolerance)
    np.testing.assert_allclose(found.entropy, before["entropy"], rtol=tolerance)


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_netlist_keeps_its_proof_and_its_bytes(name):
    netlist = tn.load_netlist(RELEASED / f"{name}.json")
    assert (netlist.proof.status, tn.check(netlist).ok) == ("proved", True)
    assert netlist.to_json() == (RELEASED / f"{name}.json").read_text()


@pytest.mark.parametrize("name", INTERFACE["python"])
def test_every_released_name_keeps_its_arguments_and_members(name):
    before, value = INTERFACE["python"][name], getattr(tn, name)
    members = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
    assert set(before.get("members", ())) <= members
    if "call" not in before:
        return
    now = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(value).parameters.values()
    ]
    positional = [each for each in before["call"] if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [each for each in before["call"] if each not in now] == []
    assert all(default is not None for *_, default in (e for e in now if e not in before["call"]))


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_every_released_flag_is_still_there(command, cli):
    offered = set(re.findall(r"--[a-z][a-z-]*", cli(command, "--help").out))
    assert set(INTERFACE["flags"][command]) <= offered
