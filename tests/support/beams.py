"""Controllers, channels and independent scenes for the tests of the searches."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from jcasd.daemon import Controller, load_config
from jcasd.kernels.arrays.line.model import LineArray
from peers.reference import Scene, response

SHARED = Path(__file__).resolve().parents[3] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared, the real data, is absent")


def line(elements, spacing=0.5):
    return LineArray(elements=elements, spacing=spacing)


SCAN_FLOOR = 0.9**2 * 0.5 * 16

seeds = st.integers(0, 2**32 - 1)
angles = st.one_of(st.floats(-90, 90), st.sampled_from([-90.0, 0.0, 90.0]))


def controller(problem=None, profile="ideal", **keys):
    """`beam__rho=1` stands for the key beam.rho."""
    settings = {key.replace("__", "."): value for key, value in keys.items()}
    return Controller(load_config(None, problem, {"front_end.profile": profile, **settings}))


def gaussian(random, *shape):
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def multipath(seed, link_deg=0.0, paths=8, spread_deg=14, rows=4, elements=16, spacing=0.5):
    random = np.random.default_rng(seed)
    deg = link_deg + np.r_[0, random.uniform(-spread_deg / 2, spread_deg / 2, paths - 1)]
    gains = gaussian(random, rows, paths) * np.r_[1, np.full(paths - 1, 0.3)]
    return gains @ response(deg, elements, spacing)


def scene_of(control, h, beam, weights=None):
    keys, spacing = control.config.beam, control.front_end.spacing
    scene = Scene(h, beam.comm_deg, beam.scan_deg, keys.rho, spacing, keys.sector_deg, weights)
    for direction in control.config.limits.directions:
        scene.add_direction(direction.deg)
    return scene


def limits_of(control, scene, beam):
    """The numeric limits in their measures' units, the one to be dropped last first."""
    keys, rest = control.config.limits, 1 - control.config.beam.rho
    limits = {
        "rx_power": keys.rx_power,
        "scan_gain": keys.scan_gain**2 * rest * scene.elements,
        "sector_power": keys.sector_power * rest * scene.measure("sector_power", beam.w_scan),
        **{each.deg: each.scan_gain**2 * rest * scene.elements for each in keys.directions},
        "mismatch": 0 if keys.mismatch == "auto" else keys.mismatch,
    }
    return {name: bound for name, bound in limits.items() if bound > 0}


def answers(control, channels):
    """Each channel's beam, with the scene and the limits to judge it by."""
    for h in channels:
        beam = control.step(h)
        scene = scene_of(control, h, beam)
        yield beam, scene, limits_of(control, scene, beam)
