"""Labels of points that keep clear of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

from tngraph.errors import counted
from tngraph.views.colours import FAINT

_MARKER, _GAP = 7, 1.5  # in points
_REACHES = (8, 16, 26, 38, 52, 70, 90)
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200])
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_MOST_TRIED = 80


class PointLabels(Artist):
    """Puts each label at the nearest free place, whenever the axes are drawn.

    Only then is their size known. Earlier labels choose first, and a note counts those left out.
    """

    def __init__(
        self,
        ax: Axes,
        labels: Sequence[tuple[str, int]],
        points: np.ndarray,
        path: np.ndarray | None = None,
        marked: bool = True,
    ) -> None:
        """A label is its text and a row of `points`. It covers no marker, nor the line `path`.

        Points that are not `marked` have their labels right on them, if there is room.
        """
        super().__init__()
        self._ax, self._count, self._markers = ax, len(labels), points if marked else points[:0]
        self._path = points[:0] if path is None else path
        leader = {
            "arrowstyle": "-",
            "color": FAINT,
            "ls": ":",
            "lw": 0.7,
            "shrinkA": 0,
            "shrinkB": 4,
        }
        self._labels = [
            ax.annotate(
                text,
                tuple(points[row]),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize="x-small",
                arrowprops=leader,
                in_layout=False,
                bbox={"pad": 1, "fc": "white", "lw": 0, "alpha": 0.7},
                zorder=5,
            )
            for text, row in labels[:_MOST_TRIED]
        ]
        self._note = ax.text(
            0.01,
            0.01,
            "",
            transform=ax.transAxes,
            size="x-small",
            color=FAINT,
            va="bottom",
            in_layout=False,
        )
        self.set(zorder=0, in_layout=False)  # so it has its turn before they are drawn
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        point, frame = self._ax.figure.dpi / 72, self._ax.bbox.extents
        centres = self._ax.transData.transform(self._markers)
        corners = self._ax.transData.transform(self._path[: 4 * _MOST_TRIED])
        along = np.linspace(corners[:-1], corners[1:], 24).reshape(-1, 2)
        self._note.set_text(f"no room for {counted(self._count, 'label')}")
        taken = np.vstack(
            [
                _squares(centres, _MARKER * point),
                _squares(along, 0),
                self._note.get_window_extent(renderer).extents,
            ]
        )
        missing, fixed = self._count, len(taken)
        for label in self._labels:
            label.set_visible(True)
            half = np.divide(Text.get_window_extent(label, renderer).size, 2) + _GAP * point
            anchor, sideways = self._ax.transData.transform(label.xy), np.sign(_WAYS.round(3))
            rings = (anchor + reach * point * _WAYS + half * sideways for reach in _REACHES)
            places = np.vstack([anchor, *rings]).clip(frame[:2] + half, frame[2:] - half)
            low, high = places - half, places + half
            meets = ((low[:, None] < taken[:, 2:]) & (taken[:, :2] < high[:, None])).all(axis=2)
            free = places[~meets.any(axis=1)]
            # A leader that crossed another marker would seem to end there.
            others = centres[np.hypot(*(centres - anchor).T) > 1.5 * _MARKER * point]
            crossed = np.vstack([taken[fixed:], _squares(others, 0.5 * _MARKER * point)])
            place = next((each for each in free if not _struck(anchor, each, crossed)), None)
            label.set_visible(place is not None)
            if place is not None:
                missing -= 1
                label.set_position(tuple((place - anchor) / point))
                leader = np.linspace(anchor, place, 12)  # later labels keep off it too
                box = np.r_[place - half, place + half]
                taken = np.vstack([taken, box, _squares(leader, 0)])
        self._note.set_text(f"no room for {counted(missing, 'label')}" if missing else "")


def _squares(centres: np.ndarray, reach: float) -> np.ndarray:
    return np.hstack([centres - reach, centres + reach])


def _struck(start: np.ndarray, end: np.ndarray, boxes: np.ndarray) -> bool:
    along = np.linspace(start, end, 20)[:, None]
    return bool(((boxes[:, :2] < along) & (along < boxes[:, 2:])).all(axis=2).any())
