"""The simulated channel has the statistics that the paper states."""

import numpy as np
import pytest

from jcasd.daemon.logs.simulate import link_course, paper_channel
from jcasd.hw_profiles import load_front_end
from peers import geometry
from support.arrays import array_of_kind, table_profile
from support.beams import line
from support.replaying import jcasd

DEG = np.linspace(-90, 90, 1801)


def power_by_direction(h):
    toward = np.exp(-1j * np.pi * np.outer(np.arange(h.shape[-1]), np.sin(np.radians(DEG))))
    return (np.abs(h @ toward) ** 2).sum(axis=-2)


def test_the_direct_path_is_10_db_above_the_others_together():
    # For a Rician value, var|h|² / (E|h|²)² = (2K + 1) / (K + 1)².
    power = np.abs(paper_channel(200_000, array=line(2), receivers=1)[:, 0, 0]) ** 2
    assert power.mean() == pytest.approx(1, rel=0.01)
    assert power.var() / power.mean() ** 2 == pytest.approx(21 / 121, rel=0.02)


def test_the_other_paths_fill_14_degrees_about_the_link():
    h = paper_channel(1500, array=line(256), receivers=1, link_deg=20) * np.hanning(256)
    power = power_by_direction(h).mean(axis=0)
    offset = np.abs(DEG - 20)
    scattered = power[(offset > 2) & (offset < 6)]
    assert DEG[power.argmax()] == pytest.approx(20)
    assert scattered.min() > 0.6 * scattered.max()
    assert power[offset > 8].max() < 0.01 * scattered.min()


def test_a_still_link_is_drawn_afresh_and_a_moving_one_moves_smoothly():
    still, moving = paper_channel(2000), paper_channel(2000, moving=True, receivers=2)
    assert abs(np.mean(still[1:, 0, 0] * still[:-1, 0, 0].conj())) < 0.1
    assert np.abs(np.diff(moving, axis=0)).max() < 0.25
    link = DEG[power_by_direction(moving).argmax(axis=1)]
    assert np.abs(np.diff(link)).max() < 1
    assert link.max() == pytest.approx(40, abs=3) and link.min() == pytest.approx(-40, abs=3)


@pytest.mark.parametrize("moving", [False, True])
def test_the_seed_alone_decides(moving):
    long = paper_channel(3000, moving=moving, seed=3)
    np.testing.assert_array_equal(paper_channel(1500, moving=moving, seed=3), long[:1500])
    assert not np.allclose(paper_channel(5, moving=moving, seed=4), long[:5])


def test_a_moving_link_stays_inside_a_table_that_is_no_box(tmp_path):
    module = geometry.Module(geometry.lattice(3, 3))
    header, *rows = module.chamber_csv(np.arange(-45, 46, 3), np.arange(-21, 22, 3)).splitlines()
    angles = np.array([row.split(",")[:2] for row in rows], float)
    diamond = np.array(rows)[np.abs(angles) @ [1 / 45, 1 / 21] <= 1]
    array = load_front_end(table_profile(tmp_path, "\n".join([header, *diamond]))).array
    course = link_course(array, 0, 0, moving=True)
    az, el = course.at(np.arange(2000))
    assert 0.97 < (np.abs(az) / 45 + np.abs(el) / 21).max() <= 1
    assert course.swing_deg / course.el_swing_deg == pytest.approx(40 / 15)


def test_simulate_tells_what_the_edge_of_a_table_changes(tmp_path):
    profile, _ = array_of_kind("table", tmp_path)
    flags = "simulate", "--moving", f"--set=front_end.profile={profile}", f"--out={tmp_path}/x.npy"
    assert jcasd(*flags).stderr == ""
    told = jcasd(*flags, "--link-deg=50").stderr
    assert "--link-deg 50: the link swings 25° to each side, not 40°" in told
    assert "-75° to 75° in azimuth) take the response at its edge" in told
