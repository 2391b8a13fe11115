"""Many curves, each in a named lane of its own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D, offset_copy

from tngraph.views.colours import INK, MIDDLE
from tngraph.views.plots.canvas import HEAT, inches_of, plain

_PITCH, _LEAST_PITCH = 0.19, 0.11  # in inches
_FILLED = 0.72  # of a lane, by its curve
_PIXELS = 1200


def inches_for(lanes: int) -> float:
    """Many lanes lie closer than a few."""
    return max(_PITCH * min(lanes, 40), 1.15 * _LEAST_PITCH * lanes)


def room_in(ax: Axes) -> int:
    return int(inches_of(ax)[1] / _LEAST_PITCH)


class Lanes:
    """Lane k lies at the height k, counted downwards, and runs from `lows[k]` up to `highs[k]`."""

    def __init__(self, ax: Axes, names: Sequence[str], lows: np.ndarray, highs: np.ndarray) -> None:
        ax.set_facecolor(MIDDLE)
        self._ax, self._names = ax, [plain(name) for name in names]
        self._size = min(8.0, 54 * inches_of(ax)[1] / len(names))
        self._transforms = [
            Affine2D().translate(0, -(low + high) / 2).scale(1, -_FILLED / (high - low or 1))
            + Affine2D().translate(0, lane)
            + ax.transData
            for lane, (low, high) in enumerate(zip(lows, highs, strict=True))
        ]
        ax.set_ylim(len(names) - 0.5, -0.5)
        self._write(self._names, -1)
        ax.set_yticks([])
        across = ax.get_yaxis_transform()
        ax.hlines(np.arange(len(names)) + 0.5, 0, 1, "white", linewidth=0.8, transform=across)

    def plot(self, places: np.ndarray, values: np.ndarray, **looks: Any) -> None:
        """A column of `values` for each lane. The lines keep the true values as their data."""
        for name, column, lane in zip(self._names, values.T, self._transforms, strict=True):
            self._ax.plot(places, column, color=INK, label=name, transform=lane, **looks)

    def shade(self, places: np.ndarray, coldness: np.ndarray) -> None:
        """Red at −1, and blue at 1."""
        known = ~np.isnan(places)
        end = places[known][-1]
        grid = (np.arange(_PIXELS) + 0.5) * end / _PIXELS
        rows = np.clip([np.interp(grid, places[known], each) for each in coldness[known].T], -1, 1)
        self._ax.imshow(
            rows, HEAT, vmin=-3.2, vmax=3.2, extent=(0, end, len(rows) - 0.5, -0.5),
            aspect="auto", interpolation="none", zorder=0,
        )  # fmt: skip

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
                max(side, 0), lane, text, transform=beside, size=self._size, va="center",
                ha="left" if side > 0 else "right",
            )  # fmt: skip
