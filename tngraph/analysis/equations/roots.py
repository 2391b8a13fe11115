"""A steady state that has no closed form, as the root of a heat current."""

from collections.abc import Callable
from typing import Any

import numpy
import sympy

Expression = Any


def find_root(heat_out: "Callable", start: "Any") -> "Any":
    """The first β on the way from `start` at which no heat flows, or NaN if none is positive."""
    with numpy.errstate(all="ignore"):
        side = numpy.where(heat_out(numpy.asarray(start, float)) > 0, 1.0, -1.0)
        near = far = start + 0 * side
        for _ in range(200):
            if not (short := heat_out(far) * side > 0).any():
                break
            near, far = numpy.where(short, far, near), numpy.where(short, far * 1.25**side, far)
        found = heat_out(far) * side <= 0
        for _ in range(52):
            middle = (near + far) / 2
            short = heat_out(middle) * side > 0
            near, far = numpy.where(short, middle, near), numpy.where(short, far, middle)
    return numpy.where(found, far, numpy.nan)[()]


class root(sympy.Function):
    """root(Q, start), where Q is a `Lambda` or the symbol of a step that is one."""

    _imp_ = staticmethod(find_root)  # what `lambdify` calls

    def _numpycode(self, printer: Any) -> str:
        heat, start = self.args
        if not isinstance(heat, sympy.Lambda):
            return f"find_root({printer._print(heat)}, {printer._print(start)})"
        trial, body = printer._print(heat.variables[0]), printer._print(heat.expr)
        return f"root(lambda {trial}: {body}, {printer._print(start)})"

    def _eval_evalf(self, precision: int) -> Expression:
        if self.free_symbols:
            return None
        return sympy.Float(float(sympy.lambdify((), self)()))

    def _eval_derivative(self, symbol: Expression) -> Expression:
        (trial,), heat = self.args[0].variables, self.args[0].expr
        return (-heat.diff(symbol) / heat.diff(trial)).xreplace({trial: self})
