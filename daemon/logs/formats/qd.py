"""Q-D ray traces: turns each step's paths into the channel between two line arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hw_profiles.errors import InputError
from ....hw_profiles.text import open_text
from ....kernels.steering import steering
from ..guesses import MAX_ELEMENTS
from ..options import Reading
from ..stored import CONTRACT_AXES, Contents, StoredArray
from .qd_json import json_link
from .qd_phases import vote
from .qd_text import Paths, text_steps

DEFAULT_CARRIER_GHZ = 60.0


class LineArray(NamedTuple):
    elements: int
    spacing: float
    azimuth_deg: float  # where it faces: 0 is +x, and its elements then run along +y
    roll_deg: float  # about that direction: at 90 its elements run along +z

    def response(self, zenith_deg: NDArray[Any], azimuth_deg: NDArray[Any]) -> NDArray[Any]:
        """[path, element]"""
        zenith, roll = np.radians(zenith_deg), math.radians(self.roll_deg)
        across = np.sin(zenith) * np.sin(np.radians(azimuth_deg - self.azimuth_deg))
        sine = math.cos(roll) * across + math.sin(roll) * np.cos(zenith)
        return steering(np.degrees(np.arcsin(sine.clip(-1, 1))), self.elements, self.spacing)

    def __str__(self) -> str:
        roll = f", rolled {self.roll_deg:g}°" if self.roll_deg else ""
        return f"faces azimuth {self.azimuth_deg:g}°{roll}"


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    sender = _line_array(reading.elements, reading, "--tx-orientation", reading.tx_orientation)
    receivers = reading.elements if reading.receivers is None else reading.receivers
    if not 1 <= receivers <= MAX_ELEMENTS:
        raise InputError(f"--receivers {receivers}: expected 1 to {MAX_ELEMENTS}")
    receiver = _line_array(receivers, reading, "--rx-orientation", reading.rx_orientation)
    carrier_ghz = DEFAULT_CARRIER_GHZ if reading.carrier_ghz is None else reading.carrier_ghz
    if not 0 < carrier_ghz <= 1e4:
        raise InputError(f"--carrier-ghz {carrier_ghz:g}: expected above 0 and at most 10000")
    forced = None if reading.delay_term is None else reading.delay_term.lower()
    if forced not in (None, "on", "off"):
        raise InputError(f"--delay-term {reading.delay_term}: expected on or off")

    notes: list[str] = []
    steps: Callable[[list[str]], Iterable[Paths]]
    if _is_json(path):
        link = json_link(path, reading.link, notes)
        form, steps = f"JSON, link {link.name}", lambda _: link.steps
    elif reading.link is None:
        form, steps = "text", lambda notes: text_steps(path, notes)
    else:
        raise InputError(f"{path}: --link does not apply: a text trace holds one link")
    count, phases_are_whole = _survey(path, steps(notes), carrier_ghz * 1e9)
    phases_are_whole = phases_are_whole if forced is None else forced == "off"
    carrier_hz = 0.0 if phases_are_whole else carrier_ghz * 1e9
    phase = "the trace's own phases" if phases_are_whole else f"phases at {carrier_ghz:g} GHz"
    if forced is None:
        phase += f" (--delay-term {'on' if phases_are_whole else 'off'} is the other reading)"
    notes.insert(0, f"{phase}; the transmitter {sender}, the receiver {receiver}")

    def blocks(axis: int, size: int) -> Iterator[NDArray[Any]]:
        channels = (_channel(paths, sender, receiver, carrier_hz) for paths in steps([]))
        while block := list(islice(channels, size)):
            yield np.array(block)

    shape = (count, receivers, reading.elements)
    array = StoredArray(
        "",
        shape,
        "from its paths",
        "complex",
        blocks,
        CONTRACT_AXES[3],
        axes_are_named=True,
        packet_axis=0,
        notes=notes,
    )
    return Contents(f"Q-D trace ({form})", [array])


def _channel(paths: Paths, sender: LineArray, receiver: LineArray, carrier_hz: float) -> Any:
    """H = Σ 10^(g/20)·exp(j(phase − 2π·f·delay))·a(θ_rx)·a(θ_tx)ᵀ"""
    delay, gain_db, phase = paths[:3]
    amplitudes = 10 ** (gain_db / 20) * np.exp(1j * (phase - 2 * np.pi * carrier_hz * delay))
    return (receiver.response(*paths[5:7]).T * amplitudes) @ sender.response(*paths[3:5])


def _survey(path: Path, steps: Iterable[Paths], carrier_hz: float) -> tuple[int, bool]:
    """The number of steps, and whether most say that the phases hold the propagation's share."""
    count = votes = 0
    for paths in steps:
        # A path may have a gain of −∞ dB.
        if not (np.isfinite(np.delete(paths, 1, 0)).all() and (paths[1] < 3000).all()):
            raise InputError(f"{path}: step {count}: a path has a missing or infinite value")
        votes += vote(paths, carrier_hz)
        count += 1
    if count == 0:
        raise InputError(f"{path}: this Q-D trace holds no whole step")
    return count, votes > 0


def _is_json(path: Path) -> bool:
    with open_text(path) as stream:
        return path.suffix.lower().startswith(".json") or '{"' in "".join(stream.read(999).split())


def _line_array(elements: int, reading: Reading, flag: str, text: str | None) -> LineArray:
    try:
        angles = [float(word) for word in (text or "0").split(",")]
    except ValueError:
        angles = []
    if len(angles) not in (1, 2) or not all(map(math.isfinite, angles)):
        raise InputError(f"{flag} {text}: expected AZIMUTH or AZIMUTH,ROLL in degrees")
    return LineArray(elements, reading.spacing, angles[0], angles[1] if angles[1:] else 0.0)
