"""Designed probes, judged by how well they find a link."""

import numpy as np
import pytest

from jcasd.daemon.probing.design import design_for
from jcasd.hw_profiles import load_front_end
from peers.sweeps import noise, steered_loss_db
from support.probes import decibels, paths, probed, random_probes

EVERYWHERE = (-90, 90)


def misses(folder, probes, key, low, high, snr_db):
    """The share of links at which a beam steered by the readings is 3 dB down."""
    random, control, missed = np.random.default_rng(0), probed(folder, probes), []
    for deg in np.linspace(low, high, 400):
        h = paths([deg], [[1]])
        y = probes @ h[0] + 10 ** (-snr_db / 20) * noise(random, len(probes))
        found = control.step(**{key: y if key == "y" else decibels(y)}).comm_deg
        missed.append(steered_loss_db(h, np.sin(np.radians(found))) > 3)
    return np.mean(missed)


@pytest.mark.parametrize(("key", "count", "snr_db"), [("y", 6, 6), ("power_db", 12, 10)])
def test_a_design_beats_pseudo_random_probes_and_more_so_in_a_range(key, count, snr_db, tmp_path):
    front_end = load_front_end("ula16")
    wide, narrow = (
        design_for(front_end, count, key != "y", span, EVERYWHERE, 0)
        for span in (EVERYWHERE, (5, 45))
    )
    by_chance = [
        misses(tmp_path, random_probes(count, seed=n), key, -60, 60, snr_db) for n in range(4)
    ]
    assert misses(tmp_path, wide.driven, key, -60, 60, snr_db) < 0.7 * np.mean(by_chance)
    inside = [misses(tmp_path, each.driven, key, 5, 45, snr_db - 5) for each in (narrow, wide)]
    assert inside[0] < 0.7 * inside[1]


@pytest.mark.parametrize("profile", ["ideal8", "phase16", "twoshifter16", "eder", "cn0566"])
def test_probes_are_at_full_drive_and_leave_no_direction_dark(profile):
    design = design_for(load_front_end(profile), 12, False, EVERYWHERE, EVERYWHERE, 0)
    assert np.linalg.norm(design.driven, axis=1) == pytest.approx(1, abs=0.1)
    assert design.gains_db.min() > -3


def test_a_large_array_is_lit_everywhere_too():
    design = design_for(load_front_end("upa16x16"), 64, False, EVERYWHERE, EVERYWHERE, 0)
    assert design.gains_db.min() > -4
