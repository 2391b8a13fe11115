"""The promises to users, against what the releases f4aa4a0 and 243b169 wrote and offered."""

import json
import shutil

import numpy as np
import pytest

import tngraph as tn
from tests.record_release import SWEEP, SWEPT_ON, call_of, flags_in, members_of, results_of
from tests.support import DATA, EXAMPLES

FOLDERS = {"f4aa4a0": DATA / "released", "243b169": DATA / "released" / "243b169"}
RESULTS, INTERFACES = (
    {release: json.loads((folder / name).read_text()) for release, folder in FOLDERS.items()}
    for name in ("results.json", "interface.json")
)
NETLISTS = [(release, name) for release in FOLDERS for name in RESULTS[release]]
# These are integrated step by step, to the integrator's tolerance.
INTEGRATED = ("refresh", "amplifying_clock", "autonomous", "lossy_clock")


def offered(part):
    return [(release, name) for release in FOLDERS for name in INTERFACES[release][part]]


@pytest.mark.filterwarnings("ignore:.*under `ideal`")
@pytest.mark.parametrize("model", ["exact", "ideal"])
@pytest.mark.parametrize(("release", "name"), NETLISTS)
def test_a_released_netlist_gives_the_same_beta_entropy_and_heat(release, name, model):
    found = results_of(tn.load_netlist(FOLDERS[release] / f"{name}.json"), model)
    before = RESULTS[release][name][model]
    tolerance = 1e-6 if name in INTEGRATED else 1e-9 if release == "f4aa4a0" else 1e-8
    for output, beta in before["beta"].items():
        np.testing.assert_allclose(found["beta"][output], np.array(beta, float), rtol=tolerance)
    np.testing.assert_allclose(found["entropy"], before["entropy"], rtol=tolerance)
    if "heat" in before:  # one kind's may cancel, so each is held to a share of the largest
        assert list(found["heat"]) == list(before["heat"])
        now, then = (np.array(list(each["heat"].values())) for each in (found, before))
        largest = np.abs(then).max(axis=0)
        np.testing.assert_allclose(now / largest, then / largest, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("release", "name"), NETLISTS)
def test_a_released_netlist_keeps_its_proof_and_its_bytes(release, name):
    netlist = tn.load_netlist(path := FOLDERS[release] / f"{name}.json")
    assert (netlist.proof.status, tn.check(netlist).ok) == ("proved", True)
    assert netlist.to_json() == path.read_text()


@pytest.mark.filterwarnings("ignore:.*has no unit")
def test_a_released_sweep_resumes_with_nothing_to_compute(tmp_path):
    before = FOLDERS["243b169"] / "sweep.csv"
    copy, steps = shutil.copy(before, tmp_path), []
    watched = {"workers": 1, "progress": lambda *step: steps.append(step)}
    rows = tn.sweep(EXAMPLES / "not.tn", SWEEP, output=copy, **watched, **SWEPT_ON)
    assert (rows, steps) == (tn.load_sweep(before), [("sweeping", 2, 2)])


@pytest.mark.parametrize(("release", "name"), offered("python"))
def test_every_released_name_keeps_its_arguments_and_members(release, name):
    before, value = INTERFACES[release]["python"][name], getattr(tn, name)
    assert set(before.get("members", ())) <= members_of(value)
    if "call" not in before:
        return
    # An argument that was needed may have gained a default.
    needed = {key for key, _, default in before["call"] if default is None}
    # The goal is now None, which stands for its old default under every coupling but one.
    before["call"] = [[*e[:2], "None"] if e[0] == "optimize" else e for e in before["call"]]
    now = [[key, kind, None if key in needed else default] for key, kind, default in call_of(value)]
    positional = [each for each in before["call"] if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [each for each in before["call"] if each not in now] == []
    added = [each for each in now if each not in before["call"]]
    assert all(default is not None or kind == "VAR_KEYWORD" for _, kind, default in added)


@pytest.mark.parametrize(("release", "command"), offered("flags"))
def test_every_released_flag_is_still_there(release, command, cli):
    assert set(INTERFACES[release]["flags"][command]) <= flags_in(cli(command, "--help").out)
