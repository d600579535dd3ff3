"""Q-D ray traces: turns each step's paths into the channel between two arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hw_profiles.reading.errors import InputError
from ....hw_profiles.reading.text import open_text
from ....kernels.arrays.model import ArrayModel
from ....kernels.arrays.surface.sines import sines_of
from ..guesses import MAX_ELEMENTS
from ..options import Reading
from ..simulate import PAPER_ARRAY
from ..stored import CONTRACT_AXES, Contents, StoredArray
from .qd_json import json_link
from .qd_phases import vote
from .qd_text import Paths, text_steps

DEFAULT_CARRIER_GHZ = 60.0


class Mounting(NamedTuple):
    """An array as it stands in the trace's room."""

    array: ArrayModel
    azimuth_deg: float  # where it faces: 0 is +x, and its rows then run along +y
    roll_deg: float  # about that direction: at 90 its rows run along +z

    def response(self, zenith_deg: NDArray[Any], azimuth_deg: NDArray[Any]) -> NDArray[Any]:
        """[path, element]"""
        az_deg, el_deg = self._direction(zenith_deg, azimuth_deg)
        if not (self.array.resolves_elevation or self.array.has_even_gain):
            # A table of one cut is read as a line would be: by the angle from its axis.
            az_deg = np.degrees(np.arcsin(sines_of(az_deg, el_deg)[0]))
        return self.array.response(az_deg, el_deg)

    def _direction(self, zenith_deg: NDArray[Any], azimuth_deg: NDArray[Any]) -> tuple[Any, Any]:
        zenith, roll = np.radians(zenith_deg), math.radians(self.roll_deg)
        across = np.sin(zenith) * np.sin(np.radians(azimuth_deg - self.azimuth_deg))
        along = math.cos(roll) * across + math.sin(roll) * np.cos(zenith)
        up = math.cos(roll) * np.cos(zenith) - math.sin(roll) * across
        ahead = np.sqrt((1 - along**2 - up**2).clip(0))  # a path from behind is its mirror image
        az, el = np.arctan2(along, ahead), np.arcsin(up.clip(-1, 1))
        return np.degrees(az), np.degrees(el)

    def __str__(self) -> str:
        roll = f", rolled {self.roll_deg:g}°" if self.roll_deg else ""
        return f"faces azimuth {self.azimuth_deg:g}°{roll}"


def read(path: Path, reading: Reading, opened: ExitStack) -> Contents:
    model = reading.array or PAPER_ARRAY.far_end(reading.elements)
    sender = _mounting(model, "--tx-orientation", reading.tx_orientation)
    receivers = reading.elements if reading.receivers is None else reading.receivers
    if not 1 <= receivers <= MAX_ELEMENTS:
        raise InputError(f"--receivers {receivers}: expected 1 to {MAX_ELEMENTS}")
    receiver = _mounting(model.far_end(receivers), "--rx-orientation", reading.rx_orientation)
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
    if not model.has_even_gain:
        notes.insert(
            1, "a path from outside the table of responses takes the nearest direction in it"
        )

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


def _channel(paths: Paths, sender: Mounting, receiver: Mounting, carrier_hz: float) -> Any:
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


def _mounting(array: ArrayModel, flag: str, text: str | None) -> Mounting:
    try:
        angles = [float(word) for word in (text or "0").split(",")]
    except ValueError:
        angles = []
    if len(angles) not in (1, 2) or not all(map(math.isfinite, angles)):
        raise InputError(f"{flag} {text}: expected AZIMUTH or AZIMUTH,ROLL in degrees")
    return Mounting(array, angles[0], angles[1] if angles[1:] else 0.0)
