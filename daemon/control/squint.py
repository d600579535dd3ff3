"""What squint costs a configuration, in words."""

from collections.abc import Iterator

import numpy as np

from ...kernels.directions import direction_text
from .controller import Controller


def squint_notes(controller: Controller) -> Iterator[str]:
    """The loss of a steered beam, in the configured direction that is furthest off broadside."""
    config, array = controller.config, controller.front_end.array
    if not array.band:
        return
    further = [(each.deg, each.el_deg) for each in config.limits.directions]

    def losses_db(az_deg: float, el_deg: float) -> tuple[float, float]:
        beam = array.response(az_deg, el_deg).conj() / array.elements
        mean = np.linalg.norm(array.gain_rows(az_deg, el_deg) @ beam)
        edge = float(np.abs(array.response(az_deg, el_deg, 1 + array.band / 2) @ beam))
        return float(-20 * np.log10(mean)), float(-20 * np.log10(max(edge, 1e-5)))

    directions = np.array([*controller.directions.scans, *further])
    nearness = np.cos(np.radians(directions)).prod(axis=1)
    candidates = directions[np.argsort(nearness)[:64]].tolist()
    az_deg, el_deg = max(candidates, key=lambda direction: losses_db(*direction))
    mean_db, edge_db = losses_db(az_deg, el_deg)
    yield (
        f"front_end.bandwidth_ghz: across {config.front_end.bandwidth_ghz or 0:g} GHz, squint "
        f"costs a beam steered to {direction_text(az_deg, el_deg)} {mean_db:z.2f} dB on average "
        f"and {edge_db:z.2f} dB at the band's edge. Floors hold for the average."
    )
