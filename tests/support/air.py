"""Beams under ceilings and per-element power, measured from their codes alone."""

import numpy as np

from peers.air import best_power, driven_beam, peak_db
from peers.reference import response

from .beams import SCAN_FLOOR, controller, scene_of

PER_ELEMENT = {"front_end__power": "per_element"}


def keep_out(max_db, from_deg=35, to_deg=50):
    return {"from_deg": from_deg, "to_deg": to_deg, "max_db": max_db}


def sent(control, beam):
    """The beam that the limits are of."""
    if not beam.codes:
        made = np.frombuffer(beam.weights, np.complex64) * beam.power**0.5
    else:
        made = driven_beam(control.front_end.name, beam.codes)
    return made if control.config.front_end.power == "per_element" else made / np.linalg.norm(made)


def assert_under_ceilings(control, beam):
    for each in control.config.limits.keep_out:
        level = peak_db(sent(control, beam), each.from_deg, each.to_deg, control.front_end.spacing)
        assert level <= each.max_db


def mean_rx_power(control, channels):
    """Every packet must hold its ceilings and the scan's floor."""
    powers = []
    for h in channels:
        beam = control.step(h)
        scene, made = scene_of(control, h, beam), sent(control, beam)
        assert_under_ceilings(control, beam)
        assert beam.status == "ok" and scene.measure("scan_gain", made) >= SCAN_FLOOR
        powers.append(scene.measure("rx_power", made))
        assert np.isclose(powers[-1], beam.rx_power, rtol=1e-5)
    return np.mean(powers)


def share_of_optimum(channels, profile="ula16", max_db=None, **keys):
    """Of what SLSQP finds without rounding, from six starts."""
    ranges = [] if max_db is None else [keep_out(max_db)]
    control = controller(None, profile, limits__mismatch=False, limits__keep_out=ranges, **keys)
    ours, best = mean_rx_power(control, channels), []
    rows = response(np.linspace(35, 50, 31), 16) / 10 ** (max_db / 20) if ranges else None
    control.beams_sent = 0
    for h in channels:
        beam = control.step(h)
        scene = scene_of(control, h, beam)
        starts = [(beam.w_comm + np.exp(1j * turn) * beam.w_scan) / 2 for turn in range(6)]
        floors = [(scene.rows["scan_gain"], SCAN_FLOOR)]
        best.append(best_power(scene.rows["rx_power"], floors, starts, bool(keys), rows))
    return ours / np.mean(best)
