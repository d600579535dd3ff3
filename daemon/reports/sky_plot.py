"""The pattern of a beam, or a table's peak, over azimuth and elevation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ...kernels.arrays.model import ArrayModel, Complexes
from ..config.schema import KeepOut

_AZIMUTHS_DEG = _ELEVATIONS_DEG = np.linspace(-90, 90, 181)
_TICKS = range(-90, 91, 45)


def draw_sky(
    axes: Axes,
    array: ArrayModel,
    beams: Complexes,
    keep_outs: Sequence[KeepOut],
    range_db: tuple[float, float],
) -> None:
    """What a table of responses does not cover stays blank."""
    gains = np.array(
        [
            np.abs(array.response(_AZIMUTHS_DEG, el) @ beams.T).max(axis=1) ** 2
            for el in _ELEVATIONS_DEG
        ]
    )
    covered = array.covers(_AZIMUTHS_DEG, _ELEVATIONS_DEG[:, None])
    axes.imshow(
        np.where(covered, 10 * np.log10(gains + 1e-9), np.nan),
        cmap="magma",
        vmin=range_db[0],
        vmax=range_db[1],
        extent=(-90.5, 90.5, -90.5, 90.5),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    for each in keep_outs:
        (left, right), (low, high) = each.azimuths, each.elevations or (0, 0)
        axes.add_patch(
            Rectangle((left, low), right - left, high - low, fill=False, ec="w", ls="--")
        )
    axes.set(xticks=_TICKS, yticks=_TICKS, xlabel="azimuth (°)", ylabel="elevation (°)")
    axes.grid(False)
