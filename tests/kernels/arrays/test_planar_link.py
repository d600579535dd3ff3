"""The link's direction in two angles, and the beams that follow, judged by brute force."""

import numpy as np
import pytest

from peers import geometry
from support.arrays import JITTERED, MODULE, positions_profile
from support.beams import controller, gaussian
from support.replaying import CHANNELS, needs_real_channels

LAYOUTS = {
    "8x4": geometry.lattice(8, 4),
    "corners": MODULE,
    "jittered": JITTERED,
    "dense": geometry.lattice(6, 5, 0.3),
    "sparse": geometry.lattice(3, 4, 1.7),
    "upright": geometry.lattice(1, 8),
    "uneven line": np.array([[x, 0] for x in (0, 0.5, 1.3, 1.9, 3.2, 3.6)]),
    "slanting": np.outer(np.arange(8), [0.4, 0.3]),
    "ring": 1.2 * np.array([[np.cos(t), np.sin(t)] for t in np.arange(14) * np.pi / 7]),
    "random": np.random.default_rng(0).uniform(0, 3, (60, 2)),
    "2x2": geometry.lattice(2, 2),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_link_is_the_best_steered_beam_on_any_channel(name, tmp_path):
    positions, random = LAYOUTS[name], np.random.default_rng(0)
    control = controller(profile=positions_profile(tmp_path, positions))
    best = geometry.BestSteered(positions)
    for trial in range(45):
        paths = geometry.response(positions, *random.uniform(-90, 90, (2, 1 + trial % 5)))
        h = (
            gaussian(random, 2, len(paths)) @ paths
            if trial % 3
            else gaussian(random, 1, len(positions))
        )
        found = geometry.response(positions, *control.step(h).link)
        assert geometry.steered_power(h, found) >= 0.999 * best.power(h)


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("profile", ["upa8x4", "upa32x32", "qca6310"])
def test_one_path_is_found_exactly(profile, mirror):
    control = controller(profile=profile, front_end__mirror=mirror)
    positions = control.front_end.array.positions
    for az, el in [(0, 0), (33.3, -21), (-41, 44.4)]:
        beam = control.step(geometry.response(positions, -az if mirror else az, el))
        assert (beam.comm_deg, beam.comm_el_deg) == pytest.approx((az, el), abs=1e-3)


def test_of_the_grating_lobes_the_one_nearest_broadside_is_taken():
    control = controller(profile="upa4x4", front_end__spacing=1.0)
    beam = control.step(
        geometry.response(geometry.lattice(4, 4, 1.0), 0, np.degrees(np.arcsin(0.8)))
    )
    assert beam.link == pytest.approx((0, np.degrees(np.arcsin(-0.2))), abs=1e-3)


def test_an_estimate_without_a_direction_keeps_both_angles():
    control = controller(profile="upa4x4")
    control.step(geometry.response(geometry.lattice(4, 4), 20, -30))
    for h in (np.eye(16)[5], np.zeros(16)):
        beam = control.step(h)
        assert beam.link == pytest.approx((20, -30), abs=1e-3) and beam.no_direction == h.any()


@needs_real_channels
@pytest.mark.parametrize("name", ["8x4", "corners"])
def test_on_a_ray_trace_beams_are_near_the_exact_optimum(name, tmp_path):
    positions, random = LAYOUTS[name], np.random.default_rng(0)
    profile = positions_profile(tmp_path, positions)
    free, default = controller(profile=profile, limits__mismatch=False), controller(profile=profile)
    best, floor, shares = geometry.BestSteered(positions), 0.81 * 0.5 * 32, []
    for h in geometry.traced_channels(CHANNELS / "nist-qd" / "l-room.json", positions)[::5]:
        az, el = random.uniform(-40, 40, 2)
        scan = geometry.response(positions, az, el)
        for control in (default, free):
            beam = control.step(h, scan_deg=az, scan_el_deg=el)
            w = geometry.weights(beam.codes)
            assert beam.status == "ok" and abs(scan @ w) ** 2 >= floor
        found = geometry.response(positions, *beam.link)
        assert geometry.steered_power(h, found) >= 0.999 * best.power(h)
        shares.append(np.linalg.norm(h @ w) ** 2 / geometry.exact_optimum(h, scan, floor))
    assert 0.99 <= np.mean(shares) <= 1
