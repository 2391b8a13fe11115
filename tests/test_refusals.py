"""A refusal names only what did compile, and little more than it takes."""

import re

import pytest

import tngraph as tn
from tests.support import EXAMPLES, error_of, example

CIRCUITS = EXAMPLES / "superconducting.toml"
UNEQUAL = {
    "reference": {"lifetime": "80 us"},
    "input": [{"lifetime": "5 ns"}, {"gamma": "6 MHz"}],
}


def advice_of(error):
    found = re.findall(r"(raise|lower) `([\w.]+)` to ([\d.e+-]+)((?: (?!and)[^\s;]+)?)", error.hint)
    return {key: (way, float(number), unit) for way, key, number, unit in found}


def typed(advice, harder=None):
    factors = {key: 1.25 ** (key == harder) for key in advice}
    values = {
        key: (number / factors[key] if way == "raise" else number * factors[key], unit)
        for key, (way, number, unit) in advice.items()
    }
    return {key: f"{number:g}{unit}" if unit else number for key, (number, unit) in values.items()}


@pytest.mark.parametrize(
    ("name", "family", "base", "changes", "keys"),
    [
        ("not", "bare", CIRCUITS, UNEQUAL, {"input1.lifetime"}),
        ("not", "bare", CIRCUITS, {"lifetime": "1 ns", "leak": "1e-15 W/K"}, {"lifetime", "leak"}),
        ("nor", "paper", "paper", {"max_gap": 3}, {"max_gap"}),
    ],
)
def test_the_advice_compiles_and_a_quarter_less_does_not(
    name, family, base, changes, keys, monkeypatch
):
    technology = tn.load_technology(base, **changes)

    def compiled(**more):
        tech = tn.load_technology(technology, **more)
        return tn.compile(example(name), family=family, tech=tech, error=1e-3)

    error = error_of(compiled)
    advice = advice_of(error)
    assert (error.message.startswith("no design found"), set(advice)) == (True, keys)
    assert not re.search("needs|cannot", str(error))
    assert tn.simulate(compiled(**typed(advice))).ok
    monkeypatch.setattr("tngraph.compiler.fitting.refusal", lambda *_: tn.DesignError("refused"))
    for key in advice:
        assert error_of(compiled, **typed(advice, harder=key)).message == "refused"


def test_another_family_is_named_if_it_compiles(cli):
    done = cli("compile", EXAMPLES / "not.tn", "--tech", CIRCUITS)
    assert (done.status, "it compiles with --family bare" in done.err) == (1, True)


def test_one_line_says_what_is_quicker_than_an_astronomical_time(cli):
    flags = [], ["--family", "bare"], ["--json"]
    notes = [cli("compile", EXAMPLES / "nor.tn", *each).err.count("note:") for each in flags]
    assert notes == [1, 0, 0]
