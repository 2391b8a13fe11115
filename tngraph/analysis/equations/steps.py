"""A calculation as a list of short assignments, which stays flat however deep the network is."""

import inspect
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.str import StrPrinter

from tngraph.analysis.equations.roots import find_root, root
from tngraph.buses import Ports
from tngraph.errors import InputError, printable

Expression = Any

_PYTHON_OCCUPATION = """

def g(x):
    with numpy.errstate(invalid="ignore"):  # NaN stands for an invalid reading
        return numpy.exp(-numpy.logaddexp(0, x))

"""
_DEEPEST_EXPANSION = 24
_LARGEST_EXPANSION = 20_000
_LATEX_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_LATEX_STEMS = {
    "beta": r"\beta",
    "betav": r"\beta^{v}",
    "beta0": r"\beta^{(0)}",
    "betar": r"\beta^{r}",
    "epsilonz": r"\epsilon^{z}",
    "alpha": r"\alpha",
    "kappa": r"\kappa",
    "read": r"\hat\beta",
    "d": r"\dot\beta",
    "dv": r"\dot\beta^{v}",
    "H": "H",
    "threshold": r"\beta^{*}",
    "slope": "A",
    "epsilonm": r"\epsilon^{M}",
    "mu": r"\mu",
    "muprime": r"\mu'",
}
_GREEK = "αβγδεθκλμπστχ"


@dataclass(frozen=True, repr=False)
class Steps:
    """Each step gives a symbol in terms of the inputs, the parameters and earlier symbols."""

    steps: list[tuple[Expression, Expression]]
    results: dict[str, Expression]
    inputs: dict[str, Expression]
    parameters: dict[Expression, float]
    """The free symbols, with their values in the netlist."""
    note: str = ""

    def expanded(self) -> dict[str, Expression]:
        """Each result as one expression. SymPy can hold that only for a shallow network."""
        known: dict[Expression, Expression] = {}
        extent: dict[Expression, tuple[int, int]] = {}
        for symbol, expression in self.steps:
            uses = [
                (extent[s], expression.count(s)) for s in expression.free_symbols if s in extent
            ]
            depth = 1 + max((each[0] for each, _ in uses), default=0)
            size = 1 + sum(each[1] * count for each, count in uses)
            if depth > _DEEPEST_EXPANSION or size > _LARGEST_EXPANSION:
                raise InputError(
                    "this network is too deep for one expression", hint="use the steps"
                )
            extent[symbol], known[symbol] = (depth, size), expression.xreplace(known)
        return {name: result.xreplace(known) for name, result in self.results.items()}

    def text(self) -> str:
        printer = _TextPrinter()
        lines = [f"# {line}" for line in self.note.splitlines()]
        lines += [f"{symbol} = {value:.6g}" for symbol, value in self.parameters.items()]
        lines += [" = ".join(_sides(printer, *step)) for step in self.steps]
        lines += [f"# {name} is {printer.doprint(value)}" for name, value in self.results.items()]
        return "".join(f"{printable(line)}\n" for line in lines)

    def latex(self) -> str:
        """An `align*` environment, for amsmath."""
        printer = _TexPrinter()
        rows = [" &= ".join(_sides(printer, *step)) for step in self.steps]
        note = "".join(f"% {printable(line)}\n" for line in self.note.splitlines())
        return note + "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}\n"

    def python(self) -> str:
        """A module whose `evaluate(beta)` maps β by input name, arrays too, to the results."""
        symbols = [*self.inputs.values(), *self.parameters, *(symbol for symbol, _ in self.steps)]
        # Names of our own, since a signal may be called `exp` or hold any character.
        safe = {
            s: re.sub(r"\W", "_", s.name, flags=re.ASCII)[:40] + f"_{k}"
            for k, s in enumerate(symbols)
        }
        printer = _PythonPrinter(safe)
        values = {symbol.name: value for symbol, value in self.parameters.items()}
        lines = [f"# {printable(line)}" for line in self.note.splitlines()]
        lines += [
            "import numpy",
            "",
            f"PARAMETERS = {values!a}",
            _PYTHON_OCCUPATION,
            *(
                [inspect.getsource(find_root), ""]
                if any(v.has(root) for _, v in self.steps)
                else []
            ),
            "def evaluate(beta, parameters=None):",
        ]
        lines += ["    parameters = {**PARAMETERS, **(parameters or {})}"]
        lines += [
            f"    {safe[s]} = numpy.asarray(beta[{name!a}], float)"
            for name, s in self.inputs.items()
        ]
        lines += [f"    {safe[s]} = parameters[{s.name!a}]" for s in self.parameters]
        lines += [f"    {safe[s]} = {printer.doprint(value)}" for s, value in self.steps]
        results = (f"{name!a}: {printer.doprint(value)}" for name, value in self.results.items())
        return "\n".join([*lines, f"    return {{{', '.join(results)}}}", ""])

    def function(self) -> Callable[..., dict[str, Any]]:
        """The `evaluate` of `python()`."""
        namespace: dict[str, Any] = {}
        exec(self.python(), namespace)  # our own text, with users' names only as quoted strings
        ports = Ports(list(self.inputs), "input")

        def evaluate(beta: Mapping[str, Any], parameters: Any = None) -> dict[str, Any]:
            ports.check_complete(list(beta))
            return dict(namespace["evaluate"](beta, parameters))

        return evaluate

    def _repr_latex_(self) -> str | None:
        return replace(self, note="").latex() if len(self.steps) <= 60 else None

    def __repr__(self) -> str:
        return f"<Steps: {len(self.steps)} steps to {', '.join(self.results) or 'nothing'}>"


def _sides(printer: Any, symbol: Expression, value: Expression) -> tuple[str, str]:
    if not isinstance(value, sympy.Lambda):
        return printer.doprint(symbol), printer.doprint(value)
    return f"{printer.doprint(symbol)}({value.variables[0]})", printer.doprint(value.expr)


def latex_text(text: str) -> str:
    """Text that TeX will show as it stands."""
    parts = []
    for character in printable(text):
        if character in _GREEK:
            name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
            parts.append(rf"\ensuremath{{\{name}}}")
        elif "₀" <= character <= "₉":
            parts.append(rf"\ensuremath{{_{ord(character) - ord('₀')}}}")
        else:
            parts.append(_LATEX_ESCAPES.get(character, character))
    return rf"\text{{{''.join(parts)}}}"


class _TextPrinter(StrPrinter):
    def _print_Float(self, number: Expression) -> str:
        return f"{float(number):.8g}"


class _PythonPrinter(NumPyPrinter):
    def __init__(self, names: dict[Expression, str]) -> None:
        super().__init__({"order": "none"})
        self._names = names

    def _print_g(self, call: Expression) -> str:
        return f"g({self._print(call.args[0])})"

    def _print_Symbol(self, symbol: Expression) -> str:
        return self._names.get(symbol, "trial")

    def _print_Lambda(self, function: Expression) -> str:
        return f"lambda trial: {self._print(function.expr)}"

    def _print_Float(self, number: Expression) -> str:
        return repr(float(number))


class _TexPrinter(LatexPrinter):
    def _print_Float(self, number: Expression) -> str:
        digits, _, power = f"{float(number):.6g}".partition("e")
        return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits

    def _print_Symbol(self, symbol: Expression, style: str = "plain") -> str:
        stem, _, signal = symbol.name.partition("_")
        if not symbol.is_commutative or symbol.name in ("chi", "b"):
            return str(super()._print_Symbol(symbol, style))
        return f"{{{_latex_stem(stem)}_{{{latex_text(signal)}}}}}"


def _latex_stem(stem: str) -> str:
    """A stem that is not listed is a letter or "epsilon", with any numbers as its superscript."""
    if stem in _LATEX_STEMS:
        return _LATEX_STEMS[stem]
    letter = r"\epsilon" if stem.startswith("epsilon") else stem.removeprefix("d")[0]
    numbers = ",".join(re.findall(r"\d+", stem))
    head = rf"\dot {letter}" if stem.startswith("d") else letter
    return f"{head}^{{({numbers})}}" if numbers else head
