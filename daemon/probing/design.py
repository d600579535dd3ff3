"""Probes for a front end and a range of directions, and the file that holds them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...hw_profiles import FrontEnd
from ...hw_profiles.describe import split_frames
from ...hw_profiles.probes import Codes, driven_by, nearest_states
from ...kernels.arrays.model import EVERY_ANGLE, ArrayModel, Complexes
from ...kernels.probes.calibrate import fewest_readings
from ...kernels.probes.design import design_probes

Range = tuple[float, float]


class Design(NamedTuple):
    driven: Complexes  # [probe, element]
    states: Codes | None  # None where the front end has no codes
    commanded_deg: NDArray[np.float64]
    gains_db: NDArray[np.float64]  # of the mean probe, toward each direction of the range


def design_for(
    front_end: FrontEnd, count: int, power_only: bool, az_deg: Range, el_deg: Range, seed: int
) -> Design:
    array, factors = front_end.array, front_end.factors
    grid = array.search_grid()
    responses = array.response(*grid.T)
    wanted = _within(array, grid, responses, az_deg, el_deg)
    sizes = front_end.full_scale * (factors != 0)
    turns = _choose_turns(responses * sizes, wanted, count, power_only, seed)
    commanded_deg = np.degrees(np.angle(turns * factors.conj())).round(2)
    states = nearest_states(front_end, turns) if front_end.fields else None
    if states is None:
        driven = np.exp(1j * np.radians(commanded_deg)) * factors / np.linalg.norm(factors)
    else:
        driven = driven_by(front_end, states)
    gains = _mean_gains(responses[wanted], driven)
    return Design(driven, states, commanded_deg, 10 * np.log10(gains.clip(1e-30)))


def _mean_gains(responses: Complexes, probes: Complexes) -> NDArray[np.float64]:
    """Over the probes, toward each direction."""
    return np.asarray(np.mean(np.abs(responses @ probes.T) ** 2, axis=1))


def _choose_turns(
    responses: Complexes, wanted: NDArray[np.bool_], count: int, power_only: bool, seed: int
) -> Complexes:
    """Designed phases, or pseudo-random ones where those serve better."""

    def darkest(turns: Complexes) -> float:
        return float(_mean_gains(responses[wanted], turns).min())

    shape, working = (count, responses.shape[1]), int(responses.any(axis=0).sum())
    loose = np.exp(2j * np.pi * np.random.default_rng([seed, 1]).random(shape))
    # So many may serve a calibration too. A design's symmetry lets two sets of errors give the same
    # powers, which pseudo-random probes tell apart.
    calibrates = power_only and wanted.all() and count >= fewest_readings(working, True)
    planned = count // 3 if calibrates else count
    turns = np.vstack(
        [design_probes(responses, wanted, planned, power_only, seed), loose[planned:]]
    )
    # A design sees only a sample of a large array's directions, and may leave others dark.
    return turns if darkest(turns) > 0.7 * darkest(loose) else loose


def _within(
    array: ArrayModel, grid: NDArray[np.float64], responses: Complexes, az_deg: Range, el_deg: Range
) -> NDArray[np.bool_]:
    """The grid's points in the range, and those that its directions look most like."""
    low, high = np.transpose([az_deg, el_deg if array.resolves_elevation else EVERY_ANGLE])
    wanted = np.all((low <= grid) & (grid <= high), axis=1)
    # A narrow range may fall between points, and a grating lobe may stand for a part of a wide one.
    az, el = np.linspace(low, high, 256).T
    across = array.response(az, el if array.resolves_elevation else array.level_deg)
    likeness = np.abs(across @ responses.conj().T) / np.linalg.norm(responses, axis=1).clip(1e-150)
    wanted[likeness.argmax(axis=1)] = True
    return np.asarray(wanted)


def probe_columns(front_end: FrontEnd, design: Design) -> dict[str, NDArray[np.generic]]:
    """[probe, element] arrays, under the names that `channel.probes` reads."""
    if design.states is None:
        return {"phase_deg": design.commanded_deg}
    by_field = zip(front_end.fields, front_end.state_codes.T, strict=True)
    return {f"code_{field}": codes[design.states] for field, codes in by_field}


def write_lines(front_end: FrontEnd, states: Codes) -> Iterator[str]:
    """Each probe's frames, as if the probes were sent in turn."""
    registers, encode = front_end.registers, front_end.write_encoder
    assert registers is not None and encode is not None
    for probe, row in enumerate(states):
        for select, frames in enumerate(split_frames(registers, encode(row, probe))):
            yield f"probe {probe}, chip select {select}: {' '.join(f.hex() for f in frames)}"
