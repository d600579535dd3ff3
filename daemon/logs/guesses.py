"""Ranks the ways in which an array could be a channel. A guess is only ever offered, not taken."""

from itertools import permutations

from .faults import Choice
from .options import Reading
from .stored import Axes, Shape, StoredArray

MAX_ELEMENTS = 1024

_OFFERED = 4
_WORTH_OFFERING = 2.5  # the most by which an offer's oddness may pass the best one's


def likely_readings(array: StoredArray, elements: int, first: Axes | None) -> list[Axes]:
    """The plausible namings of the axes, best first; `first` leads if it can be a channel."""
    shape = array.shape
    named = [axis for axis, length in enumerate(shape) if length > 1 or len(shape) <= 4]
    names = ["packet", "subcarrier", "rx", "tx"] + ["iq"] * (array.values == "real")
    ranked = []
    for order in permutations(names, len(named)):
        axes = tuple(order[named.index(a)] if a in named else "" for a in range(len(shape)))
        if _possible(array, axes):
            ranked.append((_oddness(array, axes, elements), axes))
    ranked.sort()
    likely = [axes for oddness, axes in ranked if oddness <= ranked[0][0] + _WORTH_OFFERING]
    if first is not None and _possible(array, first):
        likely = [first, *(axes for axes in likely if shape[axes.index("tx")] == elements)]
    # Subcarriers are only more rows, so namings that agree on the rest give the same beams.
    distinct: dict[Axes, Axes] = {}
    for axes in likely:
        distinct.setdefault(tuple(name.replace("subcarrier", "rx") for name in axes), axes)
    return list(distinct.values())[:_OFFERED]


def reading_choice(array: StoredArray, axes: Axes, reading: Reading) -> Choice:
    flags: tuple[str, ...] = ("--axes", axes_text(axes))
    width = array.shape[axes.index("tx")]
    if axes == array.default_axes and reading.axes is None and width != reading.elements:
        flags = ()
    if width != reading.elements:
        flags += profile_flags(width)
    return Choice(flags, packets_text(array.shape, axes))


def axes_text(axes: Axes) -> str:
    return ",".join(filter(None, axes))


def profile_flags(elements: int) -> tuple[str, ...]:
    return "--set", f"front_end.profile=ula{elements}"


def packets_text(shape: Shape, axes: Axes) -> str:
    """Such as `10 packets of 256 subcarriers × 4 rx × 4 tx`."""
    lengths = dict(zip(axes, shape, strict=True))
    words = {"subcarrier": "subcarriers", "rx": "rx", "tx": "tx"}
    frame = " × ".join(f"{lengths[name]} {words[name]}" for name in axes if name in words)
    packets = lengths.get("packet", 1)
    return f"{packets:,} packet{'s' * (packets != 1)} of {frame}"


def _possible(array: StoredArray, axes: Axes) -> bool:
    lengths = dict(zip(axes, array.shape, strict=True))
    return (
        2 <= lengths.get("tx", 0) <= MAX_ELEMENTS
        and (array.values == "complex" or lengths.get("iq") == 2)
        and all(a is None or axes[a] == "packet" for a in (array.packet_axis, array.cut_axis))
    )


def _oddness(array: StoredArray, axes: Axes, elements: int) -> float:
    lengths = dict(zip(axes, array.shape, strict=True))
    order = [name for name in axes if name not in ("", "iq")]
    width, receivers = lengths["tx"], lengths.get("rx", 1)
    gap = order.index("tx") - order.index("rx") if "rx" in order else 1
    oddities = (
        (width != elements, 4),
        (width != elements and width.bit_count() > 1, 3),
        (width != elements and width > 128, 2),
        (axes != array.default_axes, 1),
        ("packet" not in order, 1.5),
        ("packet" in order[1:-1], 3),
        (abs(gap) > 1, 2),
        (gap < 0, 0.3),
        (receivers > 64, 3),
        (receivers.bit_count() > 1, 0.7),
        (receivers > lengths.get("packet", receivers), 1),
        ("subcarrier" in order, 0.5),
        (lengths.get("subcarrier", 64) < 24, 2),
        (lengths.get("packet", 8) < 8, 0.3),
        (order[-1] == "packet", 0.1),
    )
    return sum(weight for present, weight in oddities if present)
