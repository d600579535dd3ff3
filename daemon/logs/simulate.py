"""The paper's narrowband Rician channel, still or moving, and readings of it through probes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays.line.model import LineArray
from ...kernels.arrays.model import EVERY_ANGLE, ArrayModel, Complexes, Span

PAPER_ARRAY = LineArray(elements=16, spacing=0.5)
DIRECT_TO_SCATTERED = 10.0  # 10 dB
SPREAD_DEG = 14.0

SWING_DEG = 40.0  # a moving link goes this far to each side,
SWING_PACKETS = 2000  # and is back where it began after this many packets
EL_SWING_DEG = 15.0  # where the array resolves elevation; at twice the rate, so it draws an eight
MAX_DOPPLER = 0.005  # turns of a path's phase from one packet to the next

READINGS_SNR_DB = 10.0

_BLOCK_VALUES = 1 << 18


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
    azimuths, elevations = array.coverage
    draws = 6 if array.resolves_elevation else 4
    lasting_draw = random.random((1, paths, draws))
    block = max(1, _BLOCK_VALUES // max(receivers * elements, paths * (receivers + elements)))
    for first in range(0, packets, block):
        index = np.arange(first, min(first + block, packets))
        draw = lasting_draw if moving else random.random((len(index), paths, draws))
        departure, arrival, turns, spare, *heights = np.moveaxis(draw, -1, 0)
        if moving:
            centre = moving_link_deg(index, link_deg, azimuths)[:, None]
            turns = turns + MAX_DOPPLER * (2 * spare - 1) * index[:, None]
            fading = np.ones_like(spare)
        else:
            centre = np.full((len(index), 1), link_deg)
            fading = -np.log1p(-spare)  # exponential in power, so Rayleigh in amplitude
        gains = np.sqrt(_path_powers(fading)) * np.exp(2j * np.pi * turns)
        height = np.full((len(index), 1), link_el_deg)
        if moving and heights:
            height = moving_link_deg(2 * index, link_el_deg, elevations, EL_SWING_DEG)[:, None]
        leaving, arriving = [height + _offsets_deg(each) for each in heights] or [height] * 2
        transmit = array.response(centre + _offsets_deg(departure), leaving)
        receive = far_end.response(centre + _offsets_deg(arrival), arriving)
        yield ((receive * gains[..., None]).swapaxes(1, 2) @ transmit).astype(np.complex64)


def moving_link_deg(
    packet: NDArray[np.int64],
    link_deg: float = 0.0,
    within: Span = EVERY_ANGLE,
    swing_deg: float = SWING_DEG,
) -> NDArray[np.float64]:
    """Where the direct path of a moving link is at each packet."""
    swing = max(0, min(swing_deg, link_deg - within[0], within[1] - link_deg))
    return np.asarray(link_deg + swing * np.sin(2 * np.pi * packet / SWING_PACKETS))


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
