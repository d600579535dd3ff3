"""Keep-outs on the pattern over time: a box for as long as each held, and a label that fits."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ..config.schema import KeepOut

History = Sequence[tuple[int, tuple[KeepOut, ...]]]  # each set, and the packet that it holds from

_LABEL: dict[str, Any] = {"color": "w", "ha": "right", "va": "center", "fontsize": 8}
_LABEL["bbox"] = {"facecolor": "k", "alpha": 0.6, "linewidth": 0, "pad": 1}
_MARGIN_PIXELS = 3


def draw_keep_outs(axes: Axes, history: History, packets: int) -> None:
    """Call it last: what fits depends on the size that the rest of the page leaves `axes`."""
    spells = list(_spells(history, packets))
    figure = axes.figure.figure  # the page, also from within a subfigure
    if spells and (layout := figure.get_layout_engine()):
        layout.execute(figure)
    taken: list[Bbox] = []
    for each, first, end in spells:
        corner, height = (first - 0.5, each.from_deg), each.to_deg - each.from_deg
        box = Rectangle(corner, end - first, height, fill=False, ec="w", ls="--")
        axes.add_patch(box)
        label = axes.text(0, 0, "", in_layout=False, **_LABEL)
        for text in (f"keep-out, {each}", f"keep-out, {each.max_db:g} dB", f"{each.max_db:g} dB"):
            label.set_text(text.replace("-", "−").replace("keep−out", "keep-out"))
            if place := _place(axes, label, box.get_window_extent(), taken):
                taken.append(place)
                label.set_position(_in_data(axes, place))
                break
        else:
            label.remove()


def _spells(history: History, packets: int) -> Iterator[tuple[KeepOut, int, int]]:
    """Each keep-out with its first packet and its end, unbroken by a retune of the others."""
    since: dict[KeepOut, int] = {}
    for packet, ranges in [*history, (packets, ())]:
        yield from ((each, first, packet) for each, first in since.items() if each not in ranges)
        since = {each: since.get(each, packet) for each in ranges}


def _place(axes: Axes, label: Text, box: Bbox, taken: list[Bbox]) -> Bbox | None:
    """In pixels: as far right as it goes within the box's width and the axes, clear of others."""
    width, height = label.get_window_extent().padded(_MARGIN_PIXELS).size
    low = min(max((box.y0 + box.y1 - height) / 2, axes.bbox.y0), axes.bbox.y1 - height)
    place = Bbox.from_bounds(box.x1 - width, low, width, height)
    for other in sorted(taken, key=lambda other: -other.x1):
        if place.fully_overlaps(other):
            place = place.translated(other.x0 - place.x1, 0)
    return place if place.x0 >= box.x0 else None


def _in_data(axes: Axes, place: Bbox) -> tuple[float, float]:
    anchor = place.x1 - _MARGIN_PIXELS, (place.y0 + place.y1) / 2
    packet, deg = axes.transData.inverted().transform(anchor)
    return packet, deg
