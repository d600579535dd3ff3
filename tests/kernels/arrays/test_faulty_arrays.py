"""Dead elements, estimates without a direction, and azimuths that count the other way."""

import numpy as np
import pytest

from jcasd.daemon.logs.simulate import paper_channel
from peers.reference import response
from support.beams import controller, multipath


@pytest.mark.parametrize("rubbish", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("rows", [1, 50])
def test_a_dead_element_needs_no_measurement(rubbish, rows, tmp_path):
    (path := tmp_path / "array.toml").write_text('extends = "ula16"\n[array]\ndead = [5, 15]\n')
    control, h = controller(None, str(path)), multipath(1, link_deg=18, rows=rows)
    h[:, [5, 15]] = 0
    expected = control.step(h, scan_deg=-20)
    h[:, [5, 15]] = rubbish
    beam = control.step(h, scan_deg=-20)
    assert (beam.status, beam.codes, beam.comm_deg) == ("ok", expected.codes, expected.comm_deg)
    h[:, 4] = rubbish
    assert control.step(h).status == "no_link"


@pytest.mark.parametrize("h", [np.eye(16)[3], np.eye(16), np.outer(np.arange(99), np.eye(16)[15])])
def test_an_estimate_with_no_direction_keeps_the_last(h):
    control = controller()
    before = control.step(response(25, 16))
    beam = control.step(h)
    assert (beam.comm_deg, beam.no_direction, before.no_direction) == (before.comm_deg, True, False)
    assert beam.rx_power > 0 and control.columns([beam])["no_direction"].all()
    assert not control.step(h, comm_deg=5).no_direction


def test_a_mirror_negates_every_angle_and_conjugates_nothing():
    def keys(sign):
        low, high = sorted((30 * sign, 50 * sign))
        return {
            "beam__scan_deg": [-20 * sign],
            "beam__pattern_weights": [{"from_deg": low, "to_deg": high, "weight": 3}],
            "limits__directions": [{"deg": -50 * sign, "scan_gain": 0.3}],
            "limits__sector_power": 0.8,
        }

    plain, mirrored = controller(**keys(1)), controller(front_end__mirror=True, **keys(-1))
    for seed in range(8):
        h = multipath(seed, link_deg=12)
        ours, theirs = mirrored.step(h), plain.step(h)
        assert ours.comm_deg == -theirs.comm_deg
        np.testing.assert_allclose(ours.w, theirs.w, atol=1e-5)
        np.testing.assert_allclose(ours.w_scan, theirs.w_scan)
        sidelobes = (
            c.columns([b])["peak_sidelobe_db"] for c, b in ((mirrored, ours), (plain, theirs))
        )
        assert next(sidelobes) == pytest.approx(next(sidelobes), abs=0.01)


def test_a_simulated_link_is_found_where_it_was_put_in_a_mirror():
    control = controller(front_end__mirror=True)
    (h,) = paper_channel(1, array=control.front_end.array, paths=1, link_deg=20)
    assert control.step(h).comm_deg == pytest.approx(20, abs=1e-3)
    assert controller().step(h).comm_deg == pytest.approx(-20, abs=1e-3)
