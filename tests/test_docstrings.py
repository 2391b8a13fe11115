"""Every public name describes its parameters, and has an example that runs."""

import doctest
import inspect
import operator
import re

import pytest
from matplotlib import pyplot

import tngraph as tn

# Methods that serve the rest of the package, and that the manual does not offer.
INTERNAL = {"Circuit.cone", "Netlist.cone", "Netlist.whole_run", "Technology.stated"}
INTERNAL |= {f"Technology.{name}" for name in ("places", "gammas", "losses", "with_losses_scaled")}
EXTRAS = {"Classifier": "sklearn", "qutip": "qutip", "to_dataframe": "pandas"}


def public_names():
    for name in tn.__all__:
        yield name
        if inspect.isclass(owner := getattr(tn, name)):
            for key, member in vars(owner).items():
                if not key.startswith("_") and is_written_method(member, owner):
                    yield f"{name}.{key}"


def is_written_method(member, owner):
    """scikit-learn adds methods of its own to an estimator."""
    function = getattr(member, "__func__", member)
    return inspect.isfunction(function) and function.__module__ == owner.__module__


NAMES = [name for name in public_names() if name not in INTERNAL]


def documented(name):
    if name.startswith("Classifier"):
        pytest.importorskip("sklearn")
    return operator.attrgetter(name)(tn)


def section(thing, title):
    """Of its own docstring: an inherited one does not count."""
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", inspect.cleandoc(thing.__doc__ or ""), re.M)
    return found[1] if found else ""


def described(thing, title):
    entries = re.findall(r"^    (\w+(?:, \w+)*): \S", section(thing, title), re.M)
    return {name for entry in entries for name in entry.split(", ")}


def test_methods_of_every_kind_are_found():
    assert {"Circuit.from_function", "Netlist.save", "Equations.derivative"} <= set(NAMES)
    assert set(public_names()) >= INTERNAL


@pytest.mark.parametrize("name", [name for name in NAMES if name != "TngraphWarning"])
def test_every_parameter_and_result_is_described(name):
    thing = documented(name)
    signature = inspect.signature(thing)
    parameters = set(signature.parameters) - {"self"}
    assert described(thing, "Args") - parameters == set()
    assert parameters - described(thing, "Args") - described(thing, "Attributes") == set()
    if not inspect.isclass(thing) and signature.return_annotation is not None:
        assert section(thing, "Returns")


@pytest.mark.filterwarnings("error::tngraph.TngraphWarning")
@pytest.mark.parametrize("name", ["tngraph", *NAMES])
def test_the_example_runs_in_an_empty_folder(name, tmp_path, monkeypatch):
    text = tn.__doc__ if name == "tngraph" else section(documented(name), "Example")
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    sources = [each.source for each in test.examples]
    assert sources[:1] == ["import tngraph as tn\n"]
    assert any(each.want for each in test.examples)
    for word, module in EXTRAS.items():
        if word in "".join(sources):
            pytest.importorskip(module)
    monkeypatch.chdir(tmp_path)
    failures = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=failures.append)
    pyplot.close("all")
    assert not outcome.failed, "".join(failures)
