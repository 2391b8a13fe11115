"""Getting Numba going quickly, and saying so when it has to compile."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event

from tngraph.formats.programs.running import started
from tngraph.kernels import core_count, is_cached

_BLAS = "scipy.linalg.cython_blas"
_WARM_UP = """
import tngraph as tn
tn.simulate(tn.compile(tn.Circuit.from_truth_table("10"), strategy="direct"))
"""


@contextmanager
def kernels_announced(say: Callable[[str], None]) -> Iterator[None]:
    _import_without_blas()
    with ExitStack() as helpers, event.install_listener("numba:compile", _Announcer(say, helpers)):
        yield


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], None], helpers: ExitStack) -> None:
        self._say, self._helpers, self._announced = say, helpers, False

    def on_start(self, compiling: Any) -> None:
        if self._announced:
            return
        self._announced = True
        if not is_cached(compiling.data["dispatcher"]):
            self._say("compiling kernels; set NUMBA_CACHE_DIR to a folder that can keep them")
            return
        self._say("compiling kernels for this machine; this happens only once")
        # While the mapper's kernels compile here, another core caches those that come next.
        if ".mapping." in compiling.data["dispatcher"].py_func.__module__ and core_count() > 1:
            self._helpers.enter_context(started([sys.executable, "-c", _WARM_UP], {}, 0))

    def on_end(self, compiling: Any) -> None:
        pass


def _import_without_blas() -> None:
    """Numba loads SciPy's linear algebra just to see if it is there, which no kernel here needs."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]
