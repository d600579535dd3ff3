"""A phase that a radar can use, and words that stay while they are good enough."""

import numpy as np
import pytest

from peers.air import ghost_db, slow_channel
from peers.reference import response
from support.air import PER_ELEMENT, assert_under_ceilings, keep_out, sent
from support.beams import SCAN_FLOOR, controller, multipath, scene_of


def fields(control, beams, name):
    spacing = control.front_end.spacing
    return np.array([response(getattr(b, name), 16, spacing) @ sent(control, b) for b in beams])


@pytest.mark.parametrize("profile", ["ula16", "phase16", "eder"])
@pytest.mark.parametrize("problem", ["P1", "P5"])
def test_a_held_phase_leaves_no_doppler_ghost(profile, problem):
    def ghosts(held):
        control = controller(problem, profile, beam__scan_deg=[-18.21], beam__hold_phase=held)
        beams = [control.step(h) for h in slow_channel(0, control.front_end.spacing)]
        return ghost_db(fields(control, beams, "scan_deg"))

    assert ghosts("scan") >= 38 > ghosts(False)


@pytest.mark.parametrize("keys", [{}, PER_ELEMENT, {"limits__keep_out": [keep_out(-20, 50, 65)]}])
@pytest.mark.parametrize(
    ("profile", "most_deg"), [("ula16", 2.82), ("phase16", 2.82), ("eder", 3), ("ideal", 1e-4)]
)
@pytest.mark.parametrize(("held", "toward"), [("scan", "scan_deg"), ("link", "comm_deg")])
def test_either_phase_is_held_at_little_cost(held, toward, profile, most_deg, keys):
    channels = [multipath(seed) for seed in range(32)]
    control, free = (controller(None, profile, beam__hold_phase=h, **keys) for h in (held, False))
    beams = [control.step(h) for h in channels]
    phases = np.angle(fields(control, beams, toward), deg=True)
    assert [getattr(beam, f"{held}_phase_deg") for beam in beams] == pytest.approx(phases, abs=1e-4)
    assert np.abs(phases).max() <= most_deg
    assert sum(b.rx_power for b in beams) >= 0.99 * sum(free.step(h).rx_power for h in channels)
    for beam in beams:
        assert_under_ceilings(control, beam)


@pytest.mark.parametrize("profile", ["ula16", "phase16", "eder", "ideal"])
@pytest.mark.parametrize("keys", [{}, PER_ELEMENT])
def test_a_nearly_still_channel_keeps_its_words(profile, keys):
    keys = {"beam__scan_deg": [-18.21, 10.81], **keys}
    control, fresh = (
        controller(None, profile, beam__keep_within_db=0.5, **keys),
        controller(None, profile, **keys),
    )
    last, kept = {}, []
    for h in slow_channel(1, control.front_end.spacing):
        beam, words = control.step(h), fresh.step(h)
        before, last[beam.scan_deg] = last.get(beam.scan_deg), (beam.codes, beam.weights)
        assert last[beam.scan_deg] == (before if beam.kept else (words.codes, words.weights))
        scene, made = scene_of(control, h, beam), sent(control, beam)
        assert scene.measure("rx_power", made) >= 10**-0.05 * words.rx_power - 1e-6
        assert scene.measure("scan_gain", made) >= SCAN_FLOOR - 1e-6
        kept.append(beam.kept)
    assert np.mean(kept) >= 0.9


def test_words_that_miss_a_limit_are_not_kept():
    control = controller("P7", "ula16", beam__keep_within_db=20, beam__scan_deg=[-30])
    kept = [control.step(response(deg, 16)).kept for deg in (10, 10, 14, 14)]
    assert kept == [False, True, False, True]
