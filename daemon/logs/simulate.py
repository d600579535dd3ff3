"""The paper's narrowband Rician channel, still or moving, and readings of it through probes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays.line.model import LineArray
from ...kernels.arrays.model import ArrayModel, Complexes

PAPER_ARRAY = LineArray(elements=16, spacing=0.5)
DIRECT_TO_SCATTERED = 10.0  # 10 dB
SPREAD_DEG = 14.0

SWING_DEG = 40.0  # a moving link goes this far to each side,
SWING_PACKETS = 2000  # and is back where it began after this many packets
EL_SWING_DEG = 15.0  # where the array resolves elevation; at twice the rate, so it draws an eight
MAX_DOPPLER = 0.005  # turns of a path's phase from one packet to the next

READINGS_SNR_DB = 10.0

_BLOCK_VALUES = 1 << 18
_SWING_SHARES = np.linspace(1, 0, 101)


class Course(NamedTuple):
    """Where a link's direct path goes: the middle of its swing, and how far to each side."""

    az_deg: float
    el_deg: float
    swing_deg: float = 0.0
    el_swing_deg: float = 0.0

    def at(self, packet: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        across, up = (np.sin(2 * np.pi * (rate * packet) / SWING_PACKETS) for rate in (1, 2))
        return self.az_deg + self.swing_deg * across, self.el_deg + self.el_swing_deg * up


def link_course(array: ArrayModel, az_deg: float, el_deg: float, moving: bool) -> Course:
    """A moving link swings only as far as the array's response is known."""
    if not moving:
        return Course(az_deg, el_deg)
    wanted = SWING_DEG, EL_SWING_DEG * array.resolves_elevation
    across, up = (
        max(0.0, min(swing, middle - low, high - middle))
        for swing, middle, (low, high) in zip(wanted, (az_deg, el_deg), array.coverage, strict=True)
    )
    for share in _SWING_SHARES.tolist():  # a table need not fill the box of its angles
        course = Course(az_deg, el_deg, share * across, share * up)
        if array.covers(*course.at(np.arange(SWING_PACKETS))).all():
            break
    return course


def scatters_outside(array: ArrayModel, course: Course, packets: int) -> bool:
    """Whether a scattered path may leave where the array's response is not known."""
    az, el = course.at(np.arange(min(packets, SWING_PACKETS)))
    across = np.array([-0.5, 0.5])[:, None] * SPREAD_DEG
    return not array.covers(az + across, el + across[:, None] * array.resolves_elevation).all()


def paper_channel(
    packets: int,
    *,
    array: ArrayModel = PAPER_ARRAY,
    receivers: int | None = None,
    paths: int = 8,
    link_deg: float = 0.0,
    moving: bool = False,
    seed: int = 0,
    link_el_deg: float = 0.0,
) -> NDArray[np.complex64]:
    """Channels [packet, rx, tx] whose paths have a mean total power of 1.

    One direct path is 10 dB above the others together, and those lie uniformly within 14° about
    it, at both ends. A still link draws every packet afresh. A moving one swings smoothly about
    `link_deg` and takes its paths along. A longer run begins with the packets of a shorter one.
    On an array that resolves elevation, the paths spread and the link swings in that angle too.
    """
    receivers = receivers or array.elements
    blocks = paper_channel_blocks(
        packets, array, receivers, paths, link_deg, moving, seed, link_el_deg
    )
    return np.concatenate([np.empty((0, receivers, array.elements), np.complex64), *blocks])


def paper_channel_blocks(
    packets: int,
    array: ArrayModel,
    receivers: int,
    paths: int,
    link_deg: float,
    moving: bool,
    seed: int,
    link_el_deg: float = 0.0,
) -> Iterator[NDArray[np.complex64]]:
    """`paper_channel` a few megabytes at a time."""
    random = np.random.default_rng(seed)
    elements, far_end = array.elements, array.far_end(receivers)
    course = link_course(array, link_deg, link_el_deg, moving)
    draws = 6 if array.resolves_elevation else 4
    lasting_draw = random.random((1, paths, draws))
    block = max(1, _BLOCK_VALUES // max(receivers * elements, paths * (receivers + elements)))
    for first in range(0, packets, block):
        index = np.arange(first, min(first + block, packets))
        draw = lasting_draw if moving else random.random((len(index), paths, draws))
        departure, arrival, turns, spare, *heights = np.moveaxis(draw, -1, 0)
        centre, height = course.at(index[:, None])
        if moving:
            turns = turns + MAX_DOPPLER * (2 * spare - 1) * index[:, None]
            fading = np.ones_like(spare)
        else:
            fading = -np.log1p(-spare)  # exponential in power, so Rayleigh in amplitude
        gains = np.sqrt(_path_powers(fading)) * np.exp(2j * np.pi * turns)
        leaving, arriving = [height + _offsets_deg(each) for each in heights] or [height] * 2
        transmit = array.response(centre + _offsets_deg(departure), leaving)
        receive = far_end.response(centre + _offsets_deg(arrival), arriving)
        yield ((receive * gains[..., None]).swapaxes(1, 2) @ transmit).astype(np.complex64)


def _offsets_deg(uniform: NDArray[np.float64]) -> NDArray[np.float64]:
    offsets = SPREAD_DEG * (uniform - 0.5)
    offsets[:, 0] = 0
    return offsets


def _path_powers(fading: NDArray[np.float64]) -> NDArray[np.float64]:
    scattered = fading.shape[1] - 1
    scattered_share = 1 / (1 + DIRECT_TO_SCATTERED) if scattered else 0.0
    powers = fading * scattered_share / max(scattered, 1)
    powers[:, 0] = 1 - scattered_share
    return powers


def read_through(
    h: NDArray[np.complex64],
    probes: Complexes,
    snr_db: float,
    power_only: bool,
    random: np.random.Generator,
) -> dict[str, NDArray[Any]]:
    """`y` or `power_db` for channels [packet, rx, tx], as the arrays of a log.

    The SNR is that of a path of unit power at one element, driven with the strongest probe's power.
    """
    y = h @ probes.T
    noise = np.linalg.norm(probes, axis=1).max() * 10 ** (-snr_db / 20) / np.sqrt(2)
    y += noise * random.standard_normal((*y.shape[:-1], 2 * len(probes))).view(np.complex128)
    if power_only:
        return {"power_db": (10 * np.log10(np.mean(np.abs(y) ** 2, axis=1) + 1e-300)).round(2)}
    return {"y": y.astype(np.complex64)}
