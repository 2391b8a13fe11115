"""A command's `--help`: first what a newcomer needs, and then the other flags by task."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cyclopts.help import HelpEntry, HelpPanel
    from rich.console import Console, ConsoleOptions

_START = "Start here"
_TASKS = {
    "Reading the circuit": "top param outputs cut-registers",
    "Patterns and results": "beta vectors random carry model summary vcd",
    "Noise and errors": "noise shots error blur band seed",
    "Choosing the machine": "family coupling measure-every optimize",
    "Shaping the network": "strategy max-fanin effort hidden weight-price fanin-price "
    "proof-seconds",
    "The technology": "tech set beta-hot beta-cold read-low read-high delta max-gap beta-min "
    "beta-max",
    "A classifier's data": "data sheet header delimiter read missing ignore categorical keep "
    "class-weight",
    "A classifier's results": "predictions plot-accuracy plot-regions plot-x plot-y",
    "Sharing the work": "workers scheduler",
    "Experiments": "run-time-scale no-clock clock-plan sigma",
}
_MACHINE = "param family coupling tech"
# A command starts with its flags that have no task above, and then with these.
_ALSO_AT_THE_START = {
    "compile": f"{_MACHINE} optimize error",
    "simulate": f"random noise {_MACHINE}",
    "train": "hidden ignore tech",
    "draw": f"beta {_MACHINE}",
    "check": "set",
    "equations": "model family",
    "analyze": f"shots {_MACHINE}",
    "plot": "model family tech",
}


@dataclass(frozen=True)
class FlagsByTask:
    """A help formatter for cyclopts, which splits the one panel of a command's flags."""

    command: str

    def render_usage(self, console: "Console", options: "ConsoleOptions", usage: Any) -> None:
        from cyclopts.help import DefaultFormatter

        DefaultFormatter().render_usage(console, options, usage)

    def __call__(self, console: "Console", options: "ConsoleOptions", panel: "HelpPanel") -> None:
        from cyclopts.help import DefaultFormatter

        has_flags = any(entry.names for entry in panel.entries)
        for part in self._split(panel) if has_flags else [panel]:
            DefaultFormatter()(console, options, part)

    def _split(self, panel: "HelpPanel") -> list["HelpPanel"]:
        left = {entry.names[0].removeprefix("--"): _plain(entry) for entry in panel.entries}
        with_a_task = " ".join(_TASKS.values()).split()
        own = [flag for flag in left if flag not in with_a_task]
        start = " ".join([*own, _ALSO_AT_THE_START.get(self.command, _MACHINE)])
        parts = [
            panel.copy(title=title, entries=[left.pop(f) for f in flags.split() if f in left])
            for title, flags in {_START: start, **_TASKS}.items()
        ]
        return [part for part in parts if part.entries]


def _plain(entry: "HelpEntry") -> "HelpEntry":
    """That a switch is off goes without saying."""
    return entry.copy(default=None) if entry.default == "False" else entry
