"""Many curves, each in a named lane of its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.scale import FuncTransform
from matplotlib.transforms import (
    Affine2D,
    IdentityTransform,
    Transform,
    blended_transform_factory,
    offset_copy,
)

from tngraph.views.colours import INK, MIDDLE
from tngraph.views.plots.canvas import HEAT, inches_of, plain, show_evenly
from tngraph.views.plots.rulers import Ruler

_PITCH, _LEAST_PITCH = 0.19, 0.11  # in inches
_FILLED = 0.72  # of a lane, by its curve
_PIXELS = 1200


def inches_for(lanes: int) -> float:
    """Many lanes lie closer than a few."""
    return max(_PITCH * min(lanes, 40), 1.15 * _LEAST_PITCH * lanes)


def room_in(ax: Axes) -> int:
    return int(inches_of(ax)[1] / _LEAST_PITCH)


class Lanes:
    """Lane k lies at the height k, counted downwards, and has `rulers[k]` from bottom to top."""

    def __init__(self, ax: Axes, names: Sequence[str], rulers: Sequence[Ruler]) -> None:
        ax.set_facecolor(MIDDLE)
        self._ax, self._names = ax, [plain(name) for name in names]
        self._size = min(8.0, 54 * inches_of(ax)[1] / len(names))
        self._transforms = [_in_lane(k, ruler) + ax.transData for k, ruler in enumerate(rulers)]
        ax.set_ylim(len(names) - 0.5, -0.5)
        self._write(self._names, -1)
        ax.set_yticks([])
        across = ax.get_yaxis_transform()
        ax.hlines(np.arange(len(names)) + 0.5, 0, 1, "white", linewidth=0.8, transform=across)

    def plot(self, places: np.ndarray, values: np.ndarray, **looks: Any) -> None:
        """A column of `values` for each lane. The lines keep the true values as their data."""
        for name, column, lane in zip(self._names, values.T, self._transforms, strict=True):
            self._ax.plot(places, column, color=INK, label=name, transform=lane, **looks)

    def shade(self, along: Ruler, places: np.ndarray, coldness: np.ndarray) -> None:
        """Red at −1, and blue at 1."""
        known, (start, end) = ~np.isnan(places), along.place(along.limits)
        grid = along.evenly(2 * _PIXELS + 1)[1::2]
        rows = np.clip([np.interp(grid, places[known], each) for each in coldness[known].T], -1, 1)
        show_evenly(
            self._ax,
            rows,
            (start, end, len(rows) - 0.5, -0.5),
            cmap=HEAT,
            vmin=-3.2,
            vmax=3.2,
            aspect="auto",
            interpolation="none",
            zorder=0,
        )

    def annotate(self, notes: Sequence[str]) -> None:
        """One to the right of each lane."""
        self._write(notes, 1)

    def _write(self, texts: Sequence[str], side: int) -> None:
        # Ticks would do, but hundreds of them are several times slower.
        beside = offset_copy(
            self._ax.get_yaxis_transform(), self._ax.figure.figure, 4 * side, 0, "points"
        )
        for lane, text in enumerate(texts):
            self._ax.text(
                max(side, 0),
                lane,
                text,
                transform=beside,
                size=self._size,
                va="center",
                ha="left" if side > 0 else "right",
            )


def _in_lane(lane: int, ruler: Ruler) -> Transform:
    low, high = ruler.place(ruler.limits)
    squeezed = Affine2D().translate(0, -(low + high) / 2).scale(1, -_FILLED / (high - low))
    scaled = blended_transform_factory(IdentityTransform(), FuncTransform(ruler.place, ruler.at))
    return scaled + squeezed.translate(0, lane)
