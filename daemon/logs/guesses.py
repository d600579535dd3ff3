"""Ranks the ways in which an array could be a channel. A guess is only ever offered, not taken."""

from collections.abc import Iterator
from itertools import permutations

from .faults import Choice
from .options import Reading
from .stored import Axes, Shape, StoredArray, named_lengths

MAX_ELEMENTS = 1024

_OFFERED = 4
_WORTH_OFFERING = 2.5  # the most by which an offer's oddness may pass the best one's


def likely_readings(array: StoredArray, elements: int, first: Axes | None) -> list[Axes]:
    """The plausible namings of the axes, best first; `first` leads if it can be a channel."""
    shape = array.shape
    named = [
        axis
        for axis, length in enumerate(shape)
        if length > 1 or len(shape) <= 4 or axis == array.packet_axis
    ]
    names = ["packet", "subcarrier", "rx", "tx"] + ["iq"] * (array.values == "real")
    ranked = []
    for order in permutations(names, len(named)):
        axes = tuple(order[named.index(a)] if a in named else "" for a in range(len(shape)))
        if _possible(array, axes):
            ranked.append((_oddness(array, axes, elements), axes))
    ranked.sort()
    likely = [axes for oddness, axes in ranked if oddness <= ranked[0][0] + _WORTH_OFFERING]
    if len(named) > 4:
        wide = [axes for axes in _picked_or_merged(array, named) if _possible(array, axes)]
        likely = sorted([*likely, *wide], key=lambda axes: _width_oddness(array, axes, elements))
        best = _width_oddness(array, likely[0], elements) if likely else 0
        likely = [axes for axes in likely if _width_oddness(array, axes, elements) == best]
    if first is not None and _possible(array, first):
        likely = [first, *(axes for axes in likely if shape[axes.index("tx")] == elements)]
    # Subcarriers are only more rows, so namings that agree on the rest give the same beams.
    distinct: dict[Axes, Axes] = {}
    for axes in likely:
        distinct.setdefault(tuple(name.replace("subcarrier", "rx") for name in axes), axes)
    return list(distinct.values())[:_OFFERED]


def _picked_or_merged(array: StoredArray, named: list[int]) -> Iterator[Axes]:
    """For more axes than names. Those left over are cut to their first index, or are more time."""
    shape, free = array.shape, list(named)
    fixed = {}
    if array.values == "real":
        if not (pairs := [axis for axis in free if shape[axis] == 2]):
            return
        fixed[pairs[-1]] = "iq"
        free.remove(pairs[-1])
    for tx in reversed(free):  # the transmitter follows the receiver, as in Sionna
        rest = [axis for axis in free if axis != tx]
        packet = next((a for a in (array.packet_axis, array.cut_axis) if a in rest), rest[0])
        rest.remove(packet)
        subcarrier = max(rest, key=lambda axis: shape[axis])
        rest.remove(subcarrier)
        # Just before the transmitter's antennas, Sionna has the transmitters themselves.
        before = [axis for axis in rest if axis < tx - 1] or [axis for axis in rest if axis < tx]
        rx = before[-1] if before else rest[0]
        given = fixed | {tx: "tx", packet: "packet", subcarrier: "subcarrier", rx: "rx"}
        for spare in ("0", "packet"):
            yield tuple(given.get(a, spare if a in named else "") for a in range(len(shape)))


def reading_choice(array: StoredArray, axes: Axes, reading: Reading) -> Choice:
    flags: tuple[str, ...] = ("--axes", axes_text(axes))
    width = named_lengths(array.shape, axes)["tx"]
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
    lengths = named_lengths(shape, axes)
    words = {"subcarrier": "subcarriers", "rx": "rx", "tx": "tx"}
    frame = " × ".join(f"{n} {words[name]}" for name, n in lengths.items() if name in words)
    packets = lengths.get("packet", 1)
    picks = [f"{name} of {n}" for name, n in zip(axes, shape, strict=True) if name.isdigit()]
    picked = f", at index {' and '.join(picks)}" if picks else ""
    return f"{packets:,} packet{'s' * (packets != 1)} of {frame}{picked}"


def _possible(array: StoredArray, axes: Axes) -> bool:
    lengths = named_lengths(array.shape, axes)
    return (
        2 <= lengths.get("tx", 0) <= MAX_ELEMENTS
        and (array.values == "complex" or lengths.get("iq") == 2)
        and all(a is None or axes[a] == "packet" for a in (array.packet_axis, array.cut_axis))
    )


def _width_oddness(array: StoredArray, axes: Axes, elements: int) -> float:
    width = named_lengths(array.shape, axes)["tx"]
    return 0 if width == elements else 4 + 3 * (width.bit_count() > 1) + 2 * (width > 128)


def _oddness(array: StoredArray, axes: Axes, elements: int) -> float:
    lengths = named_lengths(array.shape, axes)
    order = [name for name in axes if name not in ("", "iq")]
    receivers = lengths.get("rx", 1)
    gap = order.index("tx") - order.index("rx") if "rx" in order else 1
    oddities = (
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
    return _width_oddness(array, axes, elements) + sum(w for present, w in oddities if present)
