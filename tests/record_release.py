"""Record what a release offers and computes, for `test_released.py`.

Run it with that release on the path: `PYTHONPATH=RELEASE python tests/record_release.py FOLDER`.
"""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import tngraph as tn

EXAMPLES = Path(tn.__file__).parent.parent / "examples"
TICKS = {"enable": [1, 1, 0, 1]}
SWEEP = {"loss": [0, 1e-7], "error": [1e-3]}
SWEPT_ON = {"tech": EXAMPLES / "superconducting.toml", "family": "bare", "max_gap": 5}
_DEVICE = {"family": "bare", "optimize": "time", "error": 1e-3}
_LOSSY = tn.load_technology(baths="bosonic", loss=2e-28)
_DESIGNS = {
    "bare": ("full_adder", {"family": "bare"}),
    "amplifying_clock": ("xor", {"family": "amplifying", "coupling": "clock"}),
    "autonomous": ("xor", {"coupling": "autonomous"}),
    "lossy_clock": ("xor", {"family": "amplifying", "coupling": "clock", "tech": _LOSSY}),
    "superconducting": ("nor", _DEVICE | {"tech": EXAMPLES / "superconducting.toml"}),
    "quantum_dots": ("xor", _DEVICE | {"tech": EXAMPLES / "quantum_dots.toml"}),
    "memory": ("counter", {}),
}


def call_of(value):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(value).parameters.values()
    ]


def members_of(value):
    return {*dir(value), *getattr(value, "__dataclass_fields__", ())}


def flags_in(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


def results_of(netlist, model):
    found = tn.simulate(netlist, TICKS if netlist.has_memory else None, model=model)
    return {
        "beta": {name: np.asarray(beta).tolist() for name, beta in found.beta.items()},
        "entropy": found.entropy.tolist(),
        "heat": {kind: heat.tolist() for kind, heat in found.heat.items()},
    }


def _interface():
    from tngraph.cli.app import COMMANDS

    python, flags = {}, {}
    for name in tn.__all__:
        value = getattr(tn, name)
        python[name] = {} if name == "TngraphWarning" else {"call": call_of(value)}
        if inspect.isclass(value):  # those that its docstrings offer
            python[name]["members"] = [
                member
                for member in sorted(members_of(value))
                if not member.startswith("_") and _is_offered(value, member)
            ]
    for command in COMMANDS:
        asked = [sys.executable, "-m", "tngraph", command, "--help"]
        flags[command] = sorted(flags_in(subprocess.check_output(asked, text=True, cwd="/")))
    return {"python": python, "flags": flags}


def _is_offered(owner, member):
    listed = re.search(rf"(?m)^ +(\w+, )*{member}(, \w+)*: |`{member}`", owner.__doc__)
    return listed or "Example:" in (getattr(owner, member, None).__doc__ or "")


def _write(path, content):
    path.write_text(json.dumps(content).replace('}, "', '},\n"') + "\n")


def main(folder):
    results = {}
    for name, (example, options) in _DESIGNS.items():
        params = {"N": 2} if example == "counter" else None
        netlist = tn.compile(tn.load(EXAMPLES / f"{example}.tn", params=params), **options)
        netlist.save(folder / f"{name}.json")
        results[name] = {model: results_of(netlist, model) for model in ("exact", "ideal")}
        _write(folder / "results.json", results)
    tn.sweep(EXAMPLES / "not.tn", SWEEP, output=folder / "sweep.csv", workers=1, **SWEPT_ON)
    _write(folder / "interface.json", _interface())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
