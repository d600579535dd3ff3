"""Designed probes on one page: the pattern of each, and their mean."""

from pathlib import Path
from typing import IO, Any

import numpy as np

from ...kernels.arrays.model import ArrayModel, Complexes
from . import style

_RANGE_DB = 24


def draw_probes(
    file: IO[bytes],
    path: Path,
    title: str,
    array: ArrayModel,
    driven: Complexes,
    az_deg: tuple[float, float],
    el_deg: float,
) -> None:
    angles = np.linspace(-90, 90, 721)
    gains = np.abs(driven @ array.response(angles, el_deg).T) ** 2
    gains_db = 10 * np.log10(gains.clip(1e-9))
    cut = f", at an elevation of {el_deg:g}°" * array.resolves_elevation
    with style.page(file, path, (10, 7)) as figure:
        style.headline(figure, title, f"{len(driven)} probes on {array}{cut}")
        panels: Any = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        each, mean = panels
        image = each.imshow(
            gains_db,
            cmap="magma",
            vmin=gains_db.max() - _RANGE_DB,
            extent=(-90, 90, len(driven) - 0.5, -0.5),
            aspect="auto",
            interpolation="nearest",
        )
        figure.colorbar(image, ax=each, label="gain (dB)", pad=0.01)
        each.set(ylabel="probe", title="Pattern of each probe")
        each.yaxis.get_major_locator().set_params(integer=True)
        each.grid(False)
        mean.axvspan(*az_deg, color=style.RULE, alpha=0.6, label="range")
        mean.plot(angles, gains_db.max(axis=0), color=style.LINK, label="best probe")
        mean.plot(angles, 10 * np.log10(gains.mean(axis=0) + 1e-9), color=style.VALUE, label="mean")
        mean.set(xlabel="angle (°)", ylabel="gain (dB)", xticks=range(-90, 91, 30))
        mean.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
